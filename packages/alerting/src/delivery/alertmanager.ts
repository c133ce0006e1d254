import { sendHttp } from '@tocsin/http-client';
import { canBeResolved, DAY, HOUR, type MonitoringEvent, SEVERITY_NAMES, truncate, UpdateAction } from '@tocsin/model';
import { groupBy } from '@tocsin/utils';
import { type Channel, timeoutMsOf } from './channel.ts';

/** Alertmanager resolves an alert that is not repeated, unless `endsAt` is in the future. */
const OPEN_DAYS = 365;
const MAX_QUOTED_BODY_LENGTH = 200;

/**
 * Posts an alert to Prometheus Alertmanager. A problem and its recovery get the same labels, so they are one alert
 * there.
 */
export const sendToAlertmanager: Channel = async ({ type, sendto, subject, message, parameters, login, eventInfo }) => {
  const { event, isRecovery = false, hosts = [] } = eventInfo ?? {};
  const iso = (clock: number): string => new Date(clock * 1000).toISOString();
  const labelName = (name: string): string => name.replace(/\W/g, '_').replace(/^(?=\d)/, '_');
  const byTag = groupBy(
    (event?.tags ?? []).filter(({ tag }) => !tag.startsWith('__')),
    ({ tag }) => labelName(tag),
  );
  const labels = {
    ...Object.fromEntries(Array.from(byTag, ([name, tags]) => [name, tags.map(({ value }) => value).join() || 'true'])),
    ...Object.fromEntries(
      parameters.filter(({ name }) => name !== 'url').map(({ name, value }) => [labelName(name), value]),
    ),
    alertname: event?.name ?? subject,
    severity: SEVERITY_NAMES[event ? originalSeverityOf(event) : 0]!.toLowerCase(),
    host: hosts.join(),
    eventid: String(event?.eventid ?? 0),
    sendto,
  };
  const now = Date.now() / 1000;
  const { status, body } = await sendHttp({
    url: `${parameters.find(({ name }) => name === 'url')!.value.replace(/\/$/, '')}/api/v2/alerts`,
    method: 'POST',
    headers: [['Content-Type', 'application/json']],
    body: JSON.stringify([
      {
        labels,
        annotations: { summary: subject, description: message },
        startsAt: iso(event?.clock ?? now),
        endsAt: iso(endOf(event, isRecovery, now)),
      },
    ]),
    timeoutMs: timeoutMsOf(type),
    login: login.username === '' ? undefined : { scheme: 'basic', ...login },
    tls: { verifiesPeer: true, verifiesHost: true },
  });
  if (status >= 300)
    throw new Error(`Alertmanager answered with status ${status}: ${truncate(body, MAX_QUOTED_BODY_LENGTH)}`);
  return { response: body };
};

/** A user may change the severity, and the labels must not change with it. */
function originalSeverityOf({ updates, severity }: MonitoringEvent): number {
  return updates.find(({ action }) => action & UpdateAction.changeSeverity)?.old_severity ?? severity;
}

function endOf(event: MonitoringEvent | undefined, isRecovery: boolean, now: number): number {
  if (!event || !canBeResolved(event)) return now + HOUR;
  if (isRecovery || event.r_eventid !== 0) return Math.max(event.clock, Math.min(event.r_clock, now));
  return now + OPEN_DAYS * DAY;
}
