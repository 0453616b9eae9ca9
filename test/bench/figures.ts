/** Ratios are taken within each round and the median is reported, so that a slow spell on the machine hits both sides. */

export const ROUNDS = 3;

export function percentile(values: number[], part: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * part))] ?? NaN;
}

export const median = (values: number[]): number => percentile(values, 0.5);

/** Figures by their key in the last line of JSON. */
export type Figures = Record<string, number>;

/** Runs the contestants in turn, each round in the other order. */
export async function alternate<Name extends string>(
  contestants: Record<Name, () => Promise<number>>,
  rounds = ROUNDS,
): Promise<{ of: (name: Name) => number; ratio: (over: Name, under: Name) => number }> {
  const names = Object.keys(contestants) as Name[];
  const results: Record<Name, number>[] = [];
  for (let round = 0; round < rounds; round += 1) {
    const result = {} as Record<Name, number>;
    for (const name of round % 2 === 0 ? names : names.toReversed()) result[name] = await contestants[name]();
    console.error(`  ${names.map((name) => `${name} ${result[name].toPrecision(4)}`).join(', ')}`);
    results.push(result);
  }
  return {
    of: (name) => median(results.map((result) => result[name])),
    ratio: (over, under) => median(results.map((result) => result[over] / result[under])),
  };
}

export async function secondsFor(work: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await work();
  return (performance.now() - began) / 1000;
}
