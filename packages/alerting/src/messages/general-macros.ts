import type { Tables } from '@tocsin/config';
import { fullName, type User } from '@tocsin/model';
import { formatEscalationHistory } from './escalation-history.ts';
import { formatDate, formatTimeOfDay, type MacroContext, type MacroTable } from './event-macros.ts';
import { hostidsOf, type MacroSources } from './macro-sources.ts';
import { INACCESSIBLE_USER, ReaderRights } from './reader-rights.ts';

/** The `{PROXY.*}` macros. They are empty without a proxy. */
export function proxyMacros(tables: Tables, proxyid: number): MacroTable {
  const proxy = tables.proxy.find(proxyid);
  return { 'PROXY.NAME': () => proxy?.name ?? '', 'PROXY.DESCRIPTION': () => proxy?.description ?? '' };
}

/** The macros that do not depend on what the event is about. */
export function generalMacros({ config, stored, now }: MacroSources, context: MacroContext): MacroTable {
  const { tables } = config;
  const { event, alert, update, callerid, manualinput } = context;
  const reader = new ReaderRights(config, context);
  // An alert gets its id once its subject and message are rendered.
  const finished = alert?.alertid === 0 ? undefined : alert;
  const author = tables.user.find(update?.userid ?? callerid ?? 0);
  const ofAuthor = (read: (user: User) => string) => (): string | undefined =>
    author && (reader.mayRead('user', author.id) ? read(author) : INACCESSIBLE_USER);
  const host = tables.host.find(hostidsOf(config, context)[0] ?? 0);
  return {
    ...proxyMacros(tables, event?.sighting?.proxyid ?? host?.proxyid ?? 0),
    DATE: () => formatDate(now),
    TIME: () => formatTimeOfDay(now),
    TIMESTAMP: () => now,
    'ACTION.ID': () => alert?.actionid,
    'ACTION.NAME': () => alert && tables.action.find(alert.actionid)?.name,
    'ALERT.SENDTO': () => finished?.sendto,
    'ALERT.SUBJECT': () => finished?.subject,
    'ALERT.MESSAGE': () => finished?.message,
    'ESC.HISTORY': () =>
      event && formatEscalationHistory(tables, event, reader, stored.alertsOf(event.eventid) ?? [], now),
    'EVENT.URL': () => event && `${tables.installation.find(1)?.url.replace(/\/$/, '')}/problems/${event.eventid}`,
    MANUALINPUT: () => manualinput,
    'USER.FULLNAME': ofAuthor(fullName),
    'USER.USERNAME': ofAuthor(({ username }) => username),
    'USER.ALIAS': ofAuthor(({ username }) => username),
    'USER.NAME': ofAuthor(({ name }) => name),
    'USER.SURNAME': ofAuthor(({ surname }) => surname),
  };
}
