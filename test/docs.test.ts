import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Parser } from '@asyncapi/parser';
import { expect, test } from 'vitest';
import { COMMANDS } from '../contract/commands.js';
import { callEventSchema } from '../contract/events.js';
import { STEP_EVENTS, STEPS } from '../contract/steps.js';
import { asyncApiDocument } from '../formats/reference/asyncapi.js';
import { EVENT_ENTRIES } from '../formats/reference/catalogue.js';
import { linkOpsPage, referencePage } from '../formats/reference/pages.js';

const PAGES = readdirSync('docs')
  .filter((file) => file.endsWith('.md'))
  .map((file) => `docs/${file}`);
const read = (page) => readFileSync(page, 'utf8');

test('the reference pages are current; if not, run `npm run docs`', () => {
  expect(read('docs/reference.md')).toBe(referencePage());
  expect(read('docs/link-ops.md')).toBe(linkOpsPage());
});

test("AsyncAPI's own parser accepts the document, which has every event and command", async () => {
  const { document, diagnostics } = await new Parser().parse(JSON.stringify(asyncApiDocument('1.2.3')));

  expect(
    diagnostics.filter(({ severity }) => severity <= 1).map(({ message, path }) => `${path.join('/')}: ${message}`),
  ).toEqual([]);
  expect(document.operations().all()).toHaveLength(
    EVENT_ENTRIES.length + Object.keys(COMMANDS).length + Object.keys(STEPS).length + 1,
  );
  const ringing = document.channels().get('call.ringing');
  expect(ringing.address()).toBe('cti.{site}.call.ringing.{line}');
  expect(ringing.messages().all()[0].payload().json().properties.data.properties.call.required).toContain('nativeId');
});

test('the steps page has every step and step event', () => {
  expect(
    Object.keys({ ...STEPS, ...STEP_EVENTS }).filter(
      (name) => !(read('docs/steps.md') + read('docs/rules.md')).includes(`\`${name}\``),
    ),
  ).toEqual([]);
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
