import { condition, defineSignal, setHandler } from '@temporalio/workflow';

/** Does nothing but wait for that many signals. */
export async function empty(signals: number): Promise<void> {
  let heard = 0;
  setHandler(defineSignal('events'), () => void (heard += 1));
  await condition(() => heard >= signals);
}
