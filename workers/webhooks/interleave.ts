/** Makes one order of a site's call events and step events. No I/O. */

export interface Run<Item> {
  /** The next items of one stream, in its order. */
  items: Item[];
  /** The stream goes on after them. */
  hasMore: boolean;
}

export interface Timed {
  time: number;
  /** It was stored so long ago that an earlier event on its way to another stream should be there by now. */
  isSettled: boolean;
}

/**
 * Takes the earliest of the runs' first items, again and again, so each run keeps its own order and a tie goes to
 * the first run. It stops where an earlier item may yet turn up. `taken` has a count for each run.
 */
export function interleave<Item extends Timed>(runs: Run<Item>[], limit: number): { order: Item[]; taken: number[] } {
  const order: Item[] = [];
  const readers = runs.map((run) => ({ ...run, taken: 0 }));
  while (order.length < limit && !readers.some(({ items, taken, hasMore }) => hasMore && taken === items.length)) {
    const heads = readers.flatMap((reader) => {
      const item = reader.items[reader.taken];
      return item ? [{ reader, item }] : [];
    });
    if (!heads.some(({ item }) => item.isSettled)) break;
    const earliest = heads.reduce((best, head) => (head.item.time < best.item.time ? head : best));
    order.push(earliest.item);
    earliest.reader.taken += 1;
  }
  return { order, taken: readers.map(({ taken }) => taken) };
}
