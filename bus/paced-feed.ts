import type { Consumer, JsMsg } from 'nats';

/** Messages held for a reader that is behind. The rest wait in the stream. */
export const MAX_HELD = 1000;

export interface Feed extends AsyncIterable<JsMsg> {
  stop(): void;
}

/**
 * The client's ordered consumer fetches as fast as the server sends, however slow its reader is. This one
 * is deleted when the reader falls behind, and `reopen` makes another once the reader has caught up.
 */
export function pacedFeed(first: Consumer, reopen: (after: number) => Promise<Consumer>): Feed {
  let isStopped = false;
  let wake = () => {};
  let release = () => {};

  /** Ends when stopped, or with the last of the messages that were held when it fell behind. */
  async function* stretch(consumer: Consumer): AsyncGenerator<JsMsg> {
    const held: JsMsg[] = [];
    let isOpen = true;
    let failure: Error | undefined;
    const messages = await consumer.consume({
      callback(message) {
        if (isOpen && held.push(message) >= MAX_HELD) release();
        wake();
      },
    });
    release = () => {
      if (!isOpen) return;
      isOpen = false;
      messages.stop();
      // The server would otherwise keep it for five minutes.
      consumer.delete().catch(() => undefined);
      wake();
    };
    void messages.closed().then((error) => {
      if (!isOpen) return;
      failure = error ?? new Error("the stream's reader was closed");
      release();
    });
    try {
      while (!isStopped && (isOpen || held.length > 0)) {
        const message = held.shift();
        if (message) yield message;
        else await new Promise<void>((resolve) => (wake = resolve));
      }
      if (failure && !isStopped) throw failure;
    } finally {
      release();
    }
  }

  return {
    stop() {
      isStopped = true;
      release();
    },
    async *[Symbol.asyncIterator]() {
      let after = 0;
      for (let consumer = first; !isStopped; consumer = await reopen(after)) {
        for await (const message of stretch(consumer)) {
          after = message.seq;
          yield message;
        }
        if (isStopped) return;
      }
    },
  };
}
