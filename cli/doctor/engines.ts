import type { NatsConfig, TemporalConfig } from '../../contract/config.js';
import { messageOf } from '../../contract/errors.js';
import { attempt, fail, ok, skip, type Finding } from './finding.js';

export function checkNats(config: NatsConfig): Promise<Finding> {
  return attempt('NATS', async () => {
    if (!config.servers) return skip('NATS', 'nats.servers is not set, so only `trunkline dev` can run, with its own');
    const bus = await (await import('../../bus/connection.js')).connectNats(config);
    try {
      await bus.jetstreamManager();
      return ok('NATS', `${bus.getServer()}, version ${bus.info?.version}, with JetStream`);
    } catch (error) {
      const cure = 'start the server with --jetstream, and let this account use it';
      return fail('NATS', `JetStream does not answer (${messageOf(error)}); ${cure}`);
    } finally {
      await bus.close();
    }
  });
}

export function checkTemporal(config: TemporalConfig): Promise<Finding> {
  return attempt('Temporal', async () => {
    const { address, namespace } = config;
    if (!address) return skip('Temporal', 'temporal.address is not set, so only `trunkline dev` can run, with its own');
    const client = await (await import('../../client/temporal.js')).connectTemporal(config);
    await client.connection.close();
    return ok('Temporal', `${address}, namespace ${namespace}`);
  });
}
