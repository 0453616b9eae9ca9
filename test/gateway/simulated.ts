/** A scripted provider whose script is the simulator's switch, for tests that need requests to have effects. */
import type { LinkResult } from '../../contract/link.js';
import { Refusal, Switch, systemClock, type SwitchOp } from '../../simulator/index.js';
import { Cluster, type Invocation, type ScriptedLine } from './cluster.js';
import { callId, thrown } from './objects.js';

function legOf(key: unknown) {
  const [, call, line, terminal] = String(key).split(' ');
  const [address, partition] = line.split('/');
  return { call, address, partition, terminal };
}

export function simulatedCluster(lines: ScriptedLine[]) {
  const cluster = new Cluster(lines);
  // The switch reports its lines as it starts, before a JVM is there to hear; the cluster does so again when asked.
  const cucm = new Switch({ lines, clock: systemClock, emit: ({ events }) => cluster.emit(...events) });
  const performed: SwitchOp[] = [];

  function perform(op: string, args: object): LinkResult | ReturnType<typeof thrown> {
    const request = { op, args } as SwitchOp;
    performed.push(request);
    try {
      return cucm.perform(request);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return thrown(error.error.exception ?? 'PlatformException', error.error.message, error.error.cisco);
    }
  }
  const orNothing = (outcome: object) => ('exception' in outcome ? outcome : undefined);
  const onLeg = ({ on, method }: Invocation) => orNothing(perform(method, legOf(on)));

  let controller: unknown;
  cluster.handlers = {
    answer: onLeg,
    hold: onLeg,
    unhold: onLeg,
    disconnect: onLeg,
    // JTAPI numbers a call before it dials and the switch only afterwards, so the id is given when it is read.
    createCall: () => ({ type: 'CiscoConsultCall', key: 'call new' }),
    getCallID: () => callId(cluster.newCallId, 'id new'),
    consult({ args: [leg, to] }) {
      const outcome = perform('consult', { ...legOf(leg), to });
      if ('call' in outcome) cluster.newCallId = String(outcome.call);
      return orNothing(outcome);
    },
    setTransferController: ({ args }) => void (controller = args[0]),
    transfer: ({ args }) =>
      orNothing(perform('transfer', { ...legOf(controller), consultCall: String(args[0]).split(' ')[1] })),
  };
  return { cluster, cucm, performed };
}
