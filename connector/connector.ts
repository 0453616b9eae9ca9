import { setTimeout as sleep } from 'node:timers/promises';
import { serveRequests } from '../bus/commands.js';
import type { Bus } from '../bus/connection.js';
import { ensureStreams, type StreamOptions } from '../bus/streams.js';
import { messageOf } from '../contract/errors.js';
import type { CtiEvent } from '../contract/events.js';
import type { Log } from '../contract/log.js';
import { commandSubject } from '../contract/subjects.js';
import { LinkRefusedError } from '../link/dial.js';
import { execute } from './commands/execute.js';
import { Metrics, type SiteHealth } from './metrics.js';
import { Session, type SiteSettings } from './session.js';

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 2000;

export interface ConnectorOptions {
  bus: Bus;
  sites: SiteSettings[];
  streams: StreamOptions;
  log: Log;
}

export interface Connector {
  /** Whether every site is linked, caught up and in service. */
  isReady(): boolean;
  /** In Prometheus's text format. */
  metrics(): Promise<string>;
  stop(): Promise<void>;
}

/** Keeps a session open to each site's gateway. One site's trouble does not touch another. */
export async function startConnector({ bus, sites, streams, log }: ConnectorOptions): Promise<Connector> {
  for (const { site } of sites) await ensureStreams(bus, site, streams);
  const metrics: Metrics = new Metrics(() => running.map((site) => site.health));
  const running = sites.map(
    (address) => new SiteConnector(bus, address, streams, metrics, log.child({ site: address.site })),
  );
  return {
    isReady: () => running.every((site) => site.health.inService),
    metrics: () => metrics.registry.metrics(),
    stop: async () => void (await Promise.all(running.map((site) => site.stop()))),
  };
}

class SiteConnector {
  private session?: Session;
  private stopServing?: () => void;
  private readonly stopping = new AbortController();
  private readonly loop: Promise<void>;

  constructor(
    private readonly bus: Bus,
    private readonly address: SiteSettings,
    private readonly streams: StreamOptions,
    private readonly metrics: Metrics,
    private readonly log: Log,
  ) {
    this.serve(true);
    this.loop = this.run();
  }

  get health(): SiteHealth {
    const model = this.session?.caughtUp ? this.session.model : undefined;
    return {
      site: this.address.site,
      linked: Boolean(model),
      inService: Boolean(model?.isCurrent),
      liveCalls: model?.callCount ?? 0,
    };
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.session?.stop();
    await this.loop;
    this.serve(false);
  }

  /** Commands are answered even with no link, so that they are refused at once; but a standby leaves them to the owner. */
  private serve(wanted: boolean): void {
    if (wanted) {
      const handle = (name: string, payload: string) => execute(this.session, name, payload, this.log);
      this.stopServing ??= serveRequests(this.bus, commandSubject(this.address.site, ''), 'connector', handle);
    } else {
      this.stopServing?.();
      this.stopServing = undefined;
    }
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    let delay = FIRST_RETRY_MS;
    let lastProblem = '';
    while (!signal.aborted) {
      const began = Date.now();
      const problem = await this.runSession();
      if (signal.aborted) return;
      const lasted = Date.now() - began > LONGEST_RETRY_MS;
      // A gateway that stays down is reported once, not at every try.
      if (problem !== lastProblem || lasted) this.log.warn({ problem }, 'the link is down; trying again');
      lastProblem = problem;
      delay = lasted ? FIRST_RETRY_MS : Math.min(delay * 2, LONGEST_RETRY_MS);
      await sleep(delay, undefined, { signal }).catch(() => undefined);
    }
  }

  private onEvent(event: CtiEvent): void {
    this.metrics.count(event);
    if (event.type === 'trunkline.provider.gap') this.log.warn(event.data, 'events were lost');
    if (event.type === 'trunkline.provider.alarm') this.log.error(event.data, 'the gateway raised an alarm');
    if (event.type === 'trunkline.provider.event_rejected') this.log.error(event.data, 'skipped a bad event');
  }

  private async runSession(): Promise<string> {
    const session = new Session(this.bus, this.address, this.log, (event) => this.onEvent(event));
    this.session = session;
    try {
      // Also proves that NATS is there, before we take the gateway from a standby that could use it.
      await ensureStreams(this.bus, this.address.site, this.streams);
      await session.open();
      this.serve(true);
      this.log.info({}, 'linked to the gateway');
    } catch (error) {
      this.serve(!(error instanceof LinkRefusedError && error.code === 'busy'));
      session.end(messageOf(error));
    }
    return session.ended;
  }
}
