import type { Client } from '@temporalio/client';
import { connectTemporal } from '../../client/temporal.js';
import type { RoleContext } from './context.js';

/** A client that closes when the role stops. */
export async function openTemporal({ config, cleanups }: RoleContext): Promise<Client> {
  const temporal = await connectTemporal(config.temporal);
  cleanups.add(() => temporal.connection.close());
  return temporal;
}
