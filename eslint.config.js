import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** Each source folder and the folders that it may import. docs/architecture.md gives the reasons. */
const MAY_IMPORT = {
  contract: [],
  link: ['contract'],
  formats: ['contract'],
  bus: ['contract'],
  connector: ['contract', 'link', 'bus'],
  rules: ['contract'],
  workflows: ['contract', 'rules'],
  workflow: ['contract'],
  activities: ['contract', 'bus', 'rules'],
  workers: ['contract', 'bus', 'rules', 'workflows', 'activities'],
  client: ['contract', 'bus'],
  console: ['contract', 'client'],
  simulator: ['contract', 'link'],
  infra: ['contract'],
};

function importRule(folder, ...more) {
  const closed = [...Object.keys(MAY_IMPORT), 'cli', 'testing'].filter(
    (other) => other !== folder && !MAY_IMPORT[folder].includes(other),
  );
  const patterns = [
    { regex: `^(\\.\\./)+(${closed.join('|')})/`, message: `${folder}/ may not import that folder.` },
    ...(folder === 'bus' ? [] : [{ regex: '^nats$', message: 'Only bus/ imports the NATS client.' }]),
    ...more,
  ];
  return { 'no-restricted-imports': ['error', { patterns }] };
}

const onlyPackages = (allowed, message) => ({ regex: `^(?!\\.|(${allowed})$)`, message });

const deterministic = onlyPackages('@temporalio/workflow', 'Workflow code must be deterministic.');

export default defineConfig(
  { ignores: ['dist', '.trunkline'] },
  js.configs.recommended,
  {
    files: ['**/*.{ts,tsx}', 'infra/**/*.js'],
    ignores: ['test/**'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  { files: ['test/**/*.ts'], extends: [tseslint.configs.recommended] },
  Object.keys(MAY_IMPORT).map((folder) => ({ files: [`${folder}/**`], rules: importRule(folder) })),
  { files: ['contract/**'], rules: importRule('contract', onlyPackages('zod', 'The contract depends on zod alone.')) },
  {
    files: ['workflows/**'],
    rules: importRule('workflows', deterministic, {
      regex: 'rules/hours',
      message: 'Time zone rules change between releases.',
    }),
  },
  { files: ['workflow/**'], rules: importRule('workflow', deterministic) },
  {
    files: ['connector/model/**'],
    rules: importRule('connector', onlyPackages('node:crypto|zod', 'The call model does no I/O.')),
  },
);
