/** One site's connector: it competes for the site's lease, and while it has that, keeps a session open. */
import { setTimeout as sleep } from 'node:timers/promises';
import { serveRequests } from '../bus/commands.js';
import type { Bus } from '../bus/connection.js';
import { pause, whileLeased, type Lease } from '../bus/lease.js';
import { ensureStreams, type StreamOptions } from '../bus/streams.js';
import type { SiteConfig } from '../contract/config.js';
import { messageOf } from '../contract/errors.js';
import type { CtiEvent } from '../contract/events.js';
import type { LinkCredentials } from '../contract/link.js';
import type { Log } from '../contract/log.js';
import { commandSubject, connectorLease } from '../contract/subjects.js';
import { CommandDesk } from './commands/desk.js';
import type { Metrics, SiteHealth } from './metrics.js';
import { Session, type SessionSettings } from './session.js';

export interface SiteSettings
  extends Omit<SessionSettings, 'credentials'>, Partial<Pick<SiteConfig, 'edgeDomain' | 'commandsPerSecond'>> {
  /** A function is asked before each dial, so that renewed certificates need no restart. */
  credentials: LinkCredentials | (() => LinkCredentials);
}

const RETRY_MS = 250;
/** A connector with no link gives the lease up after this, since a standby may have a better path. */
const TRYING_MS = 2000;
const DRAIN_MS = 5000;

export const ensureSiteStreams = (bus: Bus, { site, edgeDomain }: SiteSettings, streams: StreamOptions) =>
  ensureStreams(bus, site, streams, edgeDomain === undefined ? undefined : { at: 'edge' });

export class SiteConnector {
  private session?: Session;
  private active = false;
  private standby = false;
  private lastProblem = '';
  private readonly desk: CommandDesk;
  private readonly stopping = new AbortController();
  private readonly loop: Promise<void>;
  private stopServing?: () => void;

  constructor(
    private readonly bus: Bus,
    private readonly settings: SiteSettings,
    private readonly streams: StreamOptions,
    private readonly metrics: Metrics,
    private readonly log: Log,
  ) {
    this.desk = new CommandDesk(bus, settings, metrics, log);
    const { signal } = this.stopping;
    const onStandby = (isStandby: boolean) => void (this.standby = isStandby);
    const options = { key: connectorLease(settings.site), replicas: streams.replicas, signal, log, onStandby };
    this.loop = whileLeased(bus, options, (lease) => this.own(lease));
  }

  get health(): SiteHealth {
    const model = this.session?.caughtUp ? this.session.model : undefined;
    return {
      site: this.settings.site,
      active: this.active,
      standby: this.standby,
      linked: Boolean(model),
      inService: Boolean(model?.isCurrent),
      liveCalls: model?.callCount ?? 0,
    };
  }

  /** Answers the commands that have begun, stores what it has, and hands the lease on. */
  async stop(): Promise<void> {
    this.stopping.abort();
    this.stopServing?.();
    await Promise.race([this.desk.drained(), sleep(DRAIN_MS, undefined, { ref: false })]);
    await this.session?.stop();
    await this.loop;
  }

  private async own(lease: Lease): Promise<void> {
    const over = AbortSignal.any([this.stopping.signal, lease.lost]);
    if (over.aborted) return;
    this.active = true;
    lease.lost.addEventListener('abort', () => this.session?.end('the lease was lost'));
    // No queue group: NATS would go on giving a frozen owner its share. One that wakes without the lease says nothing.
    this.stopServing = serveRequests(this.bus, commandSubject(this.settings.site, ''), undefined, (...request) =>
      lease.isHeld() ? this.desk.answer(this.session, ...request) : undefined,
    );
    try {
      for (const until = Date.now() + TRYING_MS; !over.aborted; await pause(RETRY_MS, over)) {
        const problem = await this.runSession(lease);
        // A gateway that stays down is reported once, not at every try.
        if (problem !== this.lastProblem && !this.stopping.signal.aborted)
          this.log.warn({ problem }, 'the link is down; trying again');
        this.lastProblem = problem;
        if (Date.now() > until) return;
      }
    } finally {
      this.stopServing();
      this.active = false;
    }
  }

  private async runSession(lease: Lease): Promise<string> {
    const { bus, settings, log } = this;
    const credentials = typeof settings.credentials === 'function' ? settings.credentials() : settings.credentials;
    const session = new Session(bus, { ...settings, credentials, fence: lease.epoch }, log, {
      event: (event) => this.onEvent(event),
      stored: (seconds) => this.metrics.observeLag(settings.site, seconds),
    });
    this.session = session;
    try {
      await ensureSiteStreams(bus, settings, this.streams);
      if (!lease.isHeld()) throw new Error('the lease was lost');
      await session.open();
      this.lastProblem = '';
      log.info({}, 'linked to the gateway');
    } catch (error) {
      session.end(messageOf(error));
    }
    return session.ended;
  }

  private onEvent(event: CtiEvent): void {
    this.metrics.count(event);
    if (event.type === 'trunkline.provider.gap') this.log.warn(event.data, 'events were lost');
    if (event.type === 'trunkline.provider.alarm') this.log.error(event.data, 'the gateway raised an alarm');
    if (event.type === 'trunkline.provider.event_rejected') this.log.error(event.data, 'skipped a bad event');
  }
}
