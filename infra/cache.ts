import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

/** Where downloads and builds are kept between runs. The folder may not exist yet, and deleting it is always safe. */
export function cacheDir(env: NodeJS.ProcessEnv = process.env): string {
  if (env.TRUNKLINE_CACHE) return resolve(env.TRUNKLINE_CACHE);
  if (env.XDG_CACHE_HOME) return resolve(env.XDG_CACHE_HOME, 'trunkline');
  if (process.platform === 'darwin') return join(homedir(), 'Library', 'Caches', 'trunkline');
  if (process.platform === 'win32' && env.LOCALAPPDATA) return join(env.LOCALAPPDATA, 'trunkline', 'cache');
  return join(homedir(), '.cache', 'trunkline');
}
