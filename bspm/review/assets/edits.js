// The table of corrections. A row is [action, lead, start, stop], in seconds of the input file.

const SAME_BEAT = 0.15; // seconds, as in cleaning
const sameRow = (a, b) => a.every((cell, n) => cell === b[n]);
const milliseconds = (time) => Number(time.toFixed(3));

async function ask(path, options) {
  const answer = await fetch(path, options).catch(() => {
    throw new Error("bspm review is no longer running. Start it again to go on.");
  });
  if (answer.ok) return answer;
  throw new Error((await answer.json().catch(() => ({}))).error ?? `bspm failed (${answer.status}); see its terminal.`);
}

// With keepalive, the request outlives a page that is closed.
const post = (path, content) => ask(path, {
  method: "POST", keepalive: true, headers: { "Content-Type": "application/json" }, body: JSON.stringify(content),
});

// A change shows at once, and is sent in its turn. If it cannot be saved, it is taken back.
class Table {
  constructor(number, rows, listeners) {
    Object.assign(this, { number, rows, stored: rows, listeners, waiting: [], done: [], undone: [] });
  }

  of(action, lead) {
    return this.rows.filter((row) => row[0] === action && (lead === undefined || row[1] === lead));
  }

  change(remove, add) {
    add = add.filter((row) => !this.rows.some((other) => sameRow(row, other)));
    this.undone = [];
    this.done.push({ remove, add });
    return this.apply({ remove, add });
  }

  undo(from = this.done, to = this.undone) {
    if (!from.length) return;
    const { remove, add } = from.pop();
    to.push({ remove: add, add: remove });
    return this.apply(to.at(-1));
  }

  redo() {
    return this.undo(this.undone, this.done);
  }

  apply(change) {
    this.rows = [...this.rows.filter((row) => !change.remove.some((gone) => sameRow(row, gone))), ...change.add];
    this.waiting.push(change);
    this.sending ??= this.send();
    this.listeners.changed();
    return this.sending;
  }

  async send() {
    let failure;
    try {
      while (this.waiting.length) this.stored = (await (await this.flush()).json()).rows;
    } catch (error) {
      [failure, this.waiting, this.done, this.undone] = [error, [], [], []];
    }
    [this.rows, this.sending] = [this.stored, null];
    this.listeners.saved(failure);
    return !failure;
  }

  flush() {
    return post(`${this.number}/edits`, this.waiting.splice(0));
  }

  // Each click takes back what the user said, or else overrules what cleaning found.
  leadEdit(name, foundBad) {
    const [own] = [...this.of("bad_lead", name), ...this.of("good_lead", name)];
    if (own) return { words: "take back your mark", remove: [own], add: [] };
    const [words, action] = foundBad ? ["keep this lead", "good_lead"] : ["mark this lead bad", "bad_lead"];
    return { words, remove: [], add: [[action, name, null, null]] };
  }

  beatEdit(time, beats, snapped) {
    const near = (at) => Math.abs(at - time) <= SAME_BEAT;
    const own = [...this.of("add_beat"), ...this.of("remove_beat")].find((row) => near(row[2]));
    if (own) return { words: own[0] === "add_beat" ? "remove this beat" : "put this beat back", remove: [own], add: [] };
    const [found] = beats.filter(near).sort((a, b) => Math.abs(a - time) - Math.abs(b - time));
    const [words, action] = found === undefined ? ["add a beat", "add_beat"] : ["remove this beat", "remove_beat"];
    return { words, remove: [], add: [[action, null, milliseconds(found ?? snapped), null]] };
  }

  spanEdit(time, name, artefacts) {
    const holds = ([, lead, start, stop]) => (lead === null || lead === name) && start <= time && time <= stop;
    const own = this.of("exclude").findLast(holds);
    if (own) return { words: "take this span back in", remove: [own], add: [] };
    const found = artefacts.find(([start, stop]) => start <= time && time <= stop);
    if (!found) return null;
    const span = [Math.floor(100 * found[0]) / 100, Math.ceil(100 * found[1]) / 100];
    return { words: "keep this span in spite of its artefact", remove: [], add: [["include", null, ...span]] };
  }
}
