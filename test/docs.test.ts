import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { COMMANDS } from '../contract/commands.js';
import { ERROR_CODES } from '../contract/errors.js';
import { CALL_EVENTS, callEventSchema, SITE_EVENTS } from '../contract/events.js';
import { LINK_OPS } from '../contract/link-ops.js';
import { STEP_EVENTS, STEPS } from '../contract/steps.js';

const PAGES = readdirSync('docs')
  .filter((file) => file.endsWith('.md'))
  .map((file) => `docs/${file}`);
const read = (page) => readFileSync(page, 'utf8');

test.each([
  ['docs/events.md', { ...CALL_EVENTS, ...SITE_EVENTS }],
  ['docs/commands.md', { ...COMMANDS, ...ERROR_CODES }],
  ['docs/steps.md', { ...STEPS, ...STEP_EVENTS }],
  ['docs/link.md', LINK_OPS],
])('%s has every name in the contract', (page, table) => {
  expect(Object.keys(table).filter((name) => !read(page).includes(`\`${name}\``))).toEqual([]);
});

test('the sample event is a valid one', () => {
  const [, json] = /```json\n(.*?)```/s.exec(read('docs/events.md'));
  expect(callEventSchema.safeParse(JSON.parse(json)).error).toBeUndefined();
});

test('the README lists every page, and every link leads somewhere', () => {
  expect(PAGES.filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
  const links = ['README.md', ...PAGES].flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target]) => join(dirname(page), target)),
  );
  expect(links.filter((target) => !existsSync(target))).toEqual([]);
});
