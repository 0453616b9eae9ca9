/** Run by `npm run build`, so that a worker starts without bundling. */
import { rename, writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { BUNDLE_PATH } from './bundle-path.js';

const compiled = (path: string) => fileURLToPath(new URL(`../${path}.js`, import.meta.url));

const { code } = await bundleWorkflowCode({
  workflowsPath: compiled('workflows/index'),
  // Other modules are evaluated afresh for every call. The schemas hold no state and are slow to build.
  preloadModules: [compiled('contract/events'), compiled('contract/steps')],
  logger: new DefaultLogger('WARN'),
});
await writeFile(`${BUNDLE_PATH}.part`, code);
await rename(`${BUNDLE_PATH}.part`, BUNDLE_PATH);
