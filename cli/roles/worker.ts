import { connectionOptions, connectTemporal } from '../../client/temporal.js';
import { messageOf } from '../../contract/errors.js';
import { startWorker } from '../../workers/worker.js';
import { failureOf, type RoleContext } from './context.js';
import { startDispatcherRole } from './dispatcher.js';

export async function startWorkerRole(context: RoleContext): Promise<{ failure: Promise<never> }> {
  const { config, bus, log, cleanups } = context;
  const temporal = await connectTemporal(config.temporal);
  cleanups.add(() => temporal.connection.close());

  const { namespace, taskQueue } = config.temporal;
  const worker = await startWorker({
    bus,
    connection: await connectionOptions(config.temporal),
    namespace,
    taskQueue,
    log,
  });
  cleanups.add(() => worker.stop());
  await startDispatcherRole(context, temporal);
  return { failure: failureOf(worker.finished, (error) => `the Temporal worker stopped: ${messageOf(error)}`) };
}
