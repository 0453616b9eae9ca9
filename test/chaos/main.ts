/** `npm run chaos`. docs/guarantees.md says what it does and how to read it. */
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { runOnce } from '../support/run-once.js';
import { runChaos } from './run.js';

const { values } = parseArgs({
  options: {
    seed: { type: 'string', default: '1' },
    short: { type: 'boolean', default: false },
    'break-deduplication': { type: 'boolean', default: false },
  },
});
const seed = Number(values.seed);
if (!Number.isInteger(seed)) throw new Error('--seed takes a whole number');
const breaker = new URL('./break-deduplication.js', import.meta.url).href;
const connectorFlags = values['break-deduplication'] ? ['--import', breaker] : [];

const dir = await mkdtemp(join(tmpdir(), 'trunkline-chaos-'));
process.exitCode = 1;
await runOnce(async (cleanups, signal) => {
  cleanups.add(() => process.exitCode === 0 && rm(dir, { recursive: true }));
  const { faults, calls, notes, wrong, problems, evidence } = await runChaos({
    dir,
    seed,
    isShort: values.short,
    connectorFlags,
    cleanups,
    signal,
  });

  console.table(notes);
  const found = Object.entries(wrong).flatMap(([kind, lines]) => lines.slice(0, 10).map((line) => `${kind}: ${line}`));
  found.push(...problems);
  if (found.length === 0) process.exitCode = 0;
  else {
    await writeFile(join(dir, 'evidence.json'), JSON.stringify(evidence));
    console.log([...found, `The logs, the ledger and the events are in ${dir}`].join('\n'));
  }
  const counts = Object.entries(wrong).map(([kind, lines]) => [kind, lines.length]);
  console.log(JSON.stringify({ faults, calls, ...Object.fromEntries(counts) }));
});
