"""Speed and memory, beside a peer in the same run. Run them on an otherwise idle machine."""
