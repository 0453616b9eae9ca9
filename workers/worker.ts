import { NativeConnection, Runtime, Worker, type Logger, type NativeConnectionOptions } from '@temporalio/worker';
import { createActivities } from '../activities/activities.js';
import type { Bus } from '../bus/connection.js';
import type { Log } from '../contract/log.js';
import { BUNDLE_PATH } from './bundle-path.js';

export interface WorkerOptions {
  bus: Bus;
  connection: NativeConnectionOptions;
  namespace: string;
  taskQueue: string;
  log: Log;
}

export interface RunningWorker {
  /** Settles when the worker has stopped; it rejects if that was not asked for. */
  finished: Promise<void>;
  stop(): Promise<void>;
}

let runtimeInstalled = false;

/** The SDK has one runtime for each process. It gets our log, and leaves signals to us. */
function installRuntime(log: Log): void {
  if (runtimeInstalled) return;
  runtimeInstalled = true;
  const to = (level: keyof Omit<Log, 'child'>) => (message: string, fields?: object) =>
    log[level]({ ...fields }, message);
  const levels = { TRACE: to('debug'), DEBUG: to('debug'), INFO: to('debug'), WARN: to('warn'), ERROR: to('error') };
  const logger: Logger = {
    log: (level, message, fields) => levels[level](message, fields),
    trace: levels.TRACE,
    debug: levels.DEBUG,
    info: levels.INFO,
    warn: levels.WARN,
    error: levels.ERROR,
  };
  const logging = { filter: { core: 'ERROR', other: 'ERROR' }, forward: {} } as const;
  Runtime.install({ logger, shutdownSignals: [], telemetryOptions: { logging } });
}

/** Runs call actors and their activities. It keeps nothing that another worker could not rebuild. */
export async function startWorker({
  bus,
  namespace,
  taskQueue,
  log,
  ...options
}: WorkerOptions): Promise<RunningWorker> {
  installRuntime(log);
  const connection = await NativeConnection.connect(options.connection);
  const worker = await Worker.create({
    connection,
    namespace,
    taskQueue,
    workflowBundle: { codePath: BUNDLE_PATH },
    activities: createActivities(bus),
    // By default a call waits 10 s for a dead worker before another may take it.
    stickyQueueScheduleToStartTimeout: '2 seconds',
    shutdownGraceTime: '6 seconds',
  });
  const finished = worker.run().finally(() => connection.close());
  return {
    finished,
    async stop() {
      if (worker.getState() === 'RUNNING') worker.shutdown();
      await finished.catch(() => undefined);
    },
  };
}
