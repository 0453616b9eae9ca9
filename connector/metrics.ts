/** The connector's Prometheus metrics. No label holds a number or a name. */
import { Counter, Gauge, Registry } from 'prom-client';
import { nameOf } from '../contract/cloud-event.js';
import type { CtiEvent } from '../contract/events.js';

export interface SiteHealth {
  site: string;
  linked: boolean;
  inService: boolean;
  liveCalls: number;
}

export class Metrics {
  readonly registry = new Registry();
  private readonly events = this.counter('events_total', 'Events published.', 'name');
  private readonly alarms = this.counter('alarms_total', "The gateway's alarms.", 'alarm');

  constructor(health: () => SiteHealth[]) {
    const gauge = (name: string, help: string, field: Exclude<keyof SiteHealth, 'site'>) =>
      new Gauge({
        name: `trunkline_${name}`,
        help,
        labelNames: ['site'],
        registers: [this.registry],
        collect() {
          for (const site of health()) this.set({ site: site.site }, Number(site[field]));
        },
      });
    gauge('link_up', '1 while the connector is linked to the gateway and caught up.', 'linked');
    gauge('provider_in_service', '1 while CUCM is in service and no gap is open.', 'inService');
    gauge('live_calls', 'Calls that have not ended.', 'liveCalls');
  }

  count(event: CtiEvent): void {
    this.events.inc({ site: event.site, name: nameOf(event) });
    if (event.type === 'trunkline.provider.alarm') this.alarms.inc({ site: event.site, alarm: event.data.alarm });
  }

  private counter(name: string, help: string, label: string): Counter {
    return new Counter({ name: `trunkline_${name}`, help, labelNames: ['site', label], registers: [this.registry] });
  }
}
