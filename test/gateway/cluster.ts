/** The test's end of the scripted provider: it answers JTAPI's getters from the events so far, and keeps the requests. */
import { once } from 'node:events';
import { createServer, type AddressInfo, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import type { JtapiEvent } from '../../contract/jtapi.js';
import { callId, constant, eventObject, lineName, object, type Line } from './objects.js';

export interface ScriptedLine extends Line {
  terminals: string[];
  restricted?: boolean;
}

export interface Invocation {
  /** `peer`, `provider`, `line L`, `phone T`, `call C`, `connection C L` or `leg C L T`, where L is `number/partition`. */
  on: string;
  method: string;
  args: unknown[];
}

const QUERY = /^(get(?!Provider$)|is|can)/;

export class Cluster {
  /** Everything but getters, oldest first. */
  readonly invocations: Invocation[] = [];
  /** By method. What a handler returns, or resolves to, is the result; undefined leaves it to the default. */
  handlers: Record<string, (invocation: Invocation) => unknown> = {};
  /** Call to line to phones. */
  readonly calls = new Map<string, Map<string, Set<string>>>();
  newCallId = '9000/1';
  /** How many JVMs have come, and how many are still here. */
  readonly jvms = { started: 0, running: 0 };
  private socket?: Socket;
  private readonly server = createServer((socket) => this.serve(socket));

  constructor(public lines: ScriptedLine[]) {}

  /** Gives the application user whose name leads the scripted provider here. */
  async listen(): Promise<string> {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    return `script-${(this.server.address() as AddressInfo).port}`;
  }

  close(): void {
    this.server.close();
  }

  made(method: string): Invocation[] {
    return this.invocations.filter((invocation) => invocation.method === method);
  }

  emit(...events: JtapiEvent[]): void {
    for (const event of events) this.track(event);
    if (events.length > 0) this.send({ events: events.map(eventObject) });
  }

  /** Writes to the JVM's standard error, as Cisco's jar does. */
  print(text: string): void {
    this.send({ print: text });
  }

  leg(call: string, line: string, terminal: string) {
    const values = {
      getState: constant('ACTIVE', 'TerminalConnection'),
      getConnection: this.connection(call, line),
      getTerminal: this.phone(terminal),
    };
    return object('CiscoTerminalConnection', values, `leg ${call} ${line} ${terminal}`);
  }

  private connection(call: string, line: string) {
    const values = {
      getState: constant('CONNECTED', 'Connection'),
      getCall: this.call(call),
      getAddress: this.line(line),
    };
    return object('CiscoConnection', values, `connection ${call} ${line}`);
  }

  private call(id: string) {
    return object('CiscoCall', { getCallID: callId(id, `id ${id}`) }, `call ${id}`);
  }

  private phone(getName: string) {
    return object('CiscoTerminal', { getName }, `phone ${getName}`);
  }

  private line(name: string) {
    const [getName, getPartition = ''] = name.split('/');
    const spec = this.spec(name);
    const values = {
      getName,
      getPartition,
      getType: constant(spec ? 'INTERNAL' : 'EXTERNAL', 'CiscoAddress'),
      getTerminals: spec?.terminals.map((terminal) => this.phone(terminal)) ?? [],
      isRestricted: spec?.restricted ?? false,
      getFilter: object('CiscoAddrEvFilter', {}, `filter ${name}`),
    };
    return object('CiscoAddress', values, `line ${name}`);
  }

  private spec(name: string) {
    return this.lines.find((line) => lineName(line) === name);
  }

  private track({ ev, call = '', terminal = '', ...line }: JtapiEvent): void {
    if (ev.endsWith('CallActiveEv') && !this.calls.has(call)) this.calls.set(call, new Map());
    const connections = this.calls.get(call);
    if (ev === 'CallInvalidEv') this.calls.delete(call);
    else if (ev === 'ConnCreatedEv') connections?.set(lineName(line), new Set());
    else if (ev === 'ConnDisconnectedEv') connections?.delete(lineName(line));
    else if (ev === 'TermConnCreatedEv') connections?.get(lineName(line))?.add(terminal);
    else if (ev === 'TermConnDroppedEv') connections?.get(lineName(line))?.delete(terminal);
  }

  private byDefault({ on, method, args }: Invocation): unknown {
    const [kind, name = '', line = ''] = on.split(' ');
    switch (`${kind}.${method}`) {
      case 'peer.getProvider':
        return object('CiscoProvider', { getState: constant('IN_SERVICE', 'Provider') }, 'provider');
      case 'provider.addObserver':
        return this.emit({ ev: 'ProvInServiceEv' });
      case 'provider.getAddresses':
        return this.lines.map((spec) => this.line(lineName(spec)));
      case 'provider.getCapabilities':
        return object('CiscoProviderCapabilities', {}, 'capabilities');
      case 'provider.getCalls':
        return [...this.calls.keys()].map((id) => this.call(id));
      case 'provider.getCall':
        return this.calls.has(args.join('/')) ? this.call(args.join('/')) : null;
      case 'provider.createCall':
        return this.call(this.newCallId);
      case 'line.addObserver': {
        const { address, partition, terminals = [] } = this.spec(name) ?? {};
        return this.emit(
          ...terminals.map((terminal) => ({ ev: 'CiscoAddrInServiceEv', address, partition, terminal })),
        );
      }
      case 'call.getState':
        return constant(this.calls.has(name) ? 'ACTIVE' : 'IDLE', 'Call');
      case 'call.getConnections':
        return [...(this.calls.get(name)?.keys() ?? [])].map((line) => this.connection(name, line));
      case 'connection.getTerminalConnections':
        return [...(this.calls.get(name)?.get(line) ?? [])].map((terminal) => this.leg(name, line, terminal));
      default:
        return kind === 'capabilities' ? true : null;
    }
  }

  private serve(socket: Socket): void {
    this.socket = socket.setNoDelay(true);
    this.jvms.started++;
    this.jvms.running++;
    socket.on('close', () => this.jvms.running--);
    // A JVM that ends may reset the connection.
    const lines = createInterface(socket).on('error', () => undefined);
    lines.on('line', async (line) => {
      const { id, ...invocation } = JSON.parse(line) as Invocation & { id: number };
      if (!QUERY.test(invocation.method)) this.invocations.push(invocation);
      const result = (await this.handlers[invocation.method]?.(invocation)) ?? this.byDefault(invocation);
      socket.write(`${JSON.stringify({ id, result })}\n`);
    });
  }

  private send(message: object): void {
    this.socket?.write(`${JSON.stringify(message)}\n`);
  }
}
