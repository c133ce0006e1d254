import type { LibraryContext } from './bootstrap.ts';

export function zabbixLibrary({ call }: LibraryContext): Record<string, unknown> {
  const log = (level: unknown, text: unknown): unknown => call('log', String(text), Number(level));
  return { Zabbix: { log, Log: log, sleep: call.bind(null, 'sleep') } };
}

export function consoleLibrary({ call }: LibraryContext): Record<string, unknown> {
  function log(level: number, message: unknown): void {
    let text;
    try {
      if (typeof message === 'object' && !(message instanceof Error)) text = JSON.stringify(message);
    } catch {
      // An object that refers to itself must not end the script that logs it.
    }
    call('log', text ?? String(message), level);
  }
  return { console: { log: log.bind(null, 4), warn: log.bind(null, 3), error: log.bind(null, 2) } };
}

/** The globals that only pass their arguments to the host. */
export function nativesLibrary({ call, toData }: LibraryContext): Record<string, unknown> {
  const native =
    (name: string) =>
    (...parameters: unknown[]): unknown =>
      call(name, ...parameters.map(toData));
  return {
    XML: { query: native('xmlQuery'), toJson: native('xmlToJson'), fromJson: native('xmlFromJson') },
    performance: { now: native('now') },
    btoa: native('btoa'),
    md5: native('md5'),
    sha256: native('sha256'),
    hmac: native('hmac'),
    sign: native('sign'),
  };
}
