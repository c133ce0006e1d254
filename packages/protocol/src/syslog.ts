const FACILITIES =
  'kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp audit alert clock local0 local1 local2 local3 local4 local5 local6 local7'.split(
    ' ',
  );
const SEVERITIES = 'emerg alert crit err warning notice info debug'.split(' ');
const MONTHS = 'JanFebMarAprMayJunJulAugSepOctNovDec';
/** `user.notice`, which RFC 3164 gives a message that has none. */
const DEFAULT_PRIORITY = 13;
export const MAX_SYSLOG_BYTES = 64 * 1024;

const PRIORITY = /^<(\d{1,3})>/;
const MODERN = /^1 (\S+) (\S+) (\S+) (\S+) \S+ /;
const TRADITIONAL_TIME =
  /^(?:([A-Z][a-z]{2}) +(\d{1,2}) (\d\d):(\d\d):(\d\d)|(\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-]\d\d:\d\d))) /;
const HOST_NAME = /^([\w.-]{1,255}) /;
const TAG = /^[^\s:[]{1,48}(?=[:[])/;

export interface SyslogMessage {
  /** Such as `local3.crit`. */
  readonly priority: string;
  /** 0 is the worst. */
  readonly severity: number;
  /** In milliseconds, if the message says. */
  readonly time?: number;
  readonly host?: string;
  readonly program: string;
  /** With its tag. */
  readonly text: string;
}

/** Reads RFC 5424 and RFC 3164. Whatever fits neither is all text, so nothing is refused. */
export function parseSyslog(line: string, nowMs: number): SyslogMessage {
  const stated = PRIORITY.exec(line);
  const isValid = stated !== null && Number(stated[1]) < FACILITIES.length * 8;
  const [code, rest] = isValid ? [Number(stated[1]), line.slice(stated[0].length)] : [DEFAULT_PRIORITY, line];
  const { time, host, program, text } = modern(rest) ?? traditional(rest, nowMs);
  return {
    priority: `${FACILITIES[code >> 3]}.${SEVERITIES[code & 7]}`,
    severity: code & 7,
    time: time! > 0 && time! < 2 ** 31 * 1000 ? time : undefined,
    host,
    program,
    text,
  };
}

type Body = Omit<SyslogMessage, 'priority' | 'severity'>;

function modern(rest: string): Body | undefined {
  const head = MODERN.exec(rest);
  if (!head) return undefined;
  const [time, host, program = '', process] = head.slice(1).map((field) => (field === '-' ? undefined : field));
  // Structured data stays in the text, where triggers can find it.
  const message = rest
    .slice(head[0].length)
    .replace(/^-( |$)/, '')
    .replace('\uFEFF', '');
  return {
    time: Date.parse(time ?? ''),
    host,
    program,
    text: program === '' ? message : `${program}${process ? `[${process}]` : ''}: ${message}`,
  };
}

function traditional(rest: string, nowMs: number): Body {
  const stamp = TRADITIONAL_TIME.exec(rest);
  const afterTime = rest.slice(stamp?.[0].length);
  const host = stamp ? HOST_NAME.exec(afterTime)?.[1] : undefined;
  const text = host ? afterTime.slice(host.length + 1) : afterTime;
  return { time: stamp ? timeOf(stamp, nowMs) : undefined, host, program: TAG.exec(text)?.[0] ?? '', text };
}

/** The old form has no year, so it is the one that puts the time nearest to now. */
function timeOf([, month, day, hour, minute, second, iso]: RegExpExecArray, nowMs: number): number {
  if (iso) return Date.parse(iso);
  const [now, place] = [new Date(nowMs), MONTHS.indexOf(month!) / 3];
  const year = now.getFullYear() + Math.trunc((now.getMonth() - place) / 7);
  return place < 0 ? NaN : new Date(year, place, Number(day), Number(hour), Number(minute), Number(second)).getTime();
}

/** Cuts a TCP stream into messages, each with its length before it or a line feed after it. */
export class SyslogStream {
  #rest: Buffer = Buffer.alloc(0);

  /** Without a chunk, the stream has ended. A message above the limit comes in pieces. */
  take(chunk?: Buffer): string[] {
    const bytes = !chunk ? this.#rest : this.#rest.length === 0 ? chunk : Buffer.concat([this.#rest, chunk]);
    const messages: string[] = [];
    let at = 0;
    while (at < bytes.length) {
      const counted =
        bytes[at]! > 0x30 && bytes[at]! <= 0x39 ? /^(\d{1,5}) </.exec(bytes.toString('latin1', at, at + 7)) : null;
      const start = counted ? at + counted[0].length - 1 : at;
      const found = counted ? start + Number(counted[1]) : bytes.indexOf(0x0a, at) + 1 || Infinity;
      const end = counted ? found : Math.min(found, at + MAX_SYSLOG_BYTES);
      if (end > bytes.length && chunk) break;
      messages.push(bytes.toString('utf8', start, Math.min(end, bytes.length)));
      at = end;
    }
    this.#rest = bytes.subarray(at);
    return messages;
  }
}
