import { sendHttp } from '@tocsin/http-client';
import { canBeResolved, DAY, HOUR, SEVERITY_NAMES, truncate, UpdateAction } from '@tocsin/model';
import { groupBy } from '@tocsin/utils';
import { type Channel, timeoutMsOf } from './channel.ts';

/** Alertmanager forgets an alert that is not repeated, unless it is told of a later end. */
const OPEN_DAYS = 365;

/** A problem and its recovery have the same labels, which is how Alertmanager knows them for one alert. */
export const sendToAlertmanager: Channel = async ({ type, sendto, subject, message, parameters, login, about }) => {
  const { event, isRecovery = false, hosts = [] } = about ?? {};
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
    // A user may change the severity later, and the labels must not change with it.
    severity:
      SEVERITY_NAMES[
        event?.updates.find(({ action }) => action & UpdateAction.changeSeverity)?.old_severity ?? event?.severity ?? 0
      ]!.toLowerCase(),
    host: hosts.join(),
    eventid: String(event?.eventid ?? 0),
    sendto,
  };
  const now = Date.now() / 1000;
  const end =
    !event || !canBeResolved(event)
      ? now + HOUR
      : isRecovery || event.r_eventid !== 0
        ? Math.max(event.clock, Math.min(event.r_clock, now))
        : now + OPEN_DAYS * DAY;
  const { status, body } = await sendHttp({
    url: `${parameters.find(({ name }) => name === 'url')!.value.replace(/\/$/, '')}/api/v2/alerts`,
    method: 'POST',
    headers: [['Content-Type', 'application/json']],
    body: JSON.stringify([
      {
        labels,
        annotations: { summary: subject, description: message },
        startsAt: iso(event?.clock ?? now),
        endsAt: iso(end),
      },
    ]),
    timeoutMs: timeoutMsOf(type),
    login: login.username === '' ? undefined : { scheme: 'basic', ...login },
    tls: { verifiesPeer: true, verifiesHost: true },
  });
  if (status >= 300) throw new Error(`Alertmanager answered with status ${status}: ${truncate(body, 200)}`);
  return { response: body };
};
