from cupy import card


class Device:
    def __init__(self, device=None):
        self.id = card.current() if device is None else getattr(device, "id", device)
        if not 0 <= self.id < card.DEVICES:
            raise card.CUDARuntimeError("cudaErrorInvalidDevice: invalid device ordinal")
        self._before = []

    def __enter__(self):
        self._before.append(card.current())
        card.make_current(self.id)
        return self

    def __exit__(self, *_):
        card.make_current(self._before.pop())

    def __eq__(self, other):
        return isinstance(other, Device) and other.id == self.id

    def __repr__(self):
        return f"<CUDA Device {self.id}>"

    def synchronize(self):
        card.wait()

    @property
    def mem_info(self):
        card.call_driver()
        return card.MEMORY, card.MEMORY
