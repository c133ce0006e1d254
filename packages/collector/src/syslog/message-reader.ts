import { parseSyslog, type SyslogLine, type SyslogMessage } from '@tocsin/protocol';
import { trimCharacters } from '@tocsin/utils';

/** Parses the lines of one sender. Each later part of a long message gets the time, host and priority of the first. */
export class MessageReader {
  #firstPart: SyslogMessage | undefined;

  read(lines: readonly SyslogLine[]): SyslogMessage[] {
    const now = Date.now();
    const messages: SyslogMessage[] = [];
    for (const line of lines) {
      const { part, isFirst, isLast } = typeof line === 'string' ? { part: line, isFirst: true, isLast: true } : line;
      const text = isLast ? trimCharacters(part, '\r\n\0', 'end') : part;
      if (text === '') continue;
      const message = isFirst ? parseSyslog(text, now) : { ...this.#firstPart!, text };
      if (isFirst) this.#firstPart = isLast ? undefined : message;
      messages.push(message);
    }
    return messages;
  }
}
