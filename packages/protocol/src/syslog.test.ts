import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseSyslog } from './syslog.ts';
import { SyslogStream } from './syslog-stream.ts';

const NOW = Date.parse('2026-01-01T00:00:05Z');

test.each([
  [
    '<154>Dec 31 23:59:59 sw1 ifmgr[7]: down',
    { priority: 'local3.crit', host: 'sw1', program: 'ifmgr', time: NOW - 6000 },
  ],
  [
    '<11>1 2026-01-01T01:00:00+01:00 db app 9 - - \ufeffé',
    { priority: 'user.err', text: 'app[9]: é', time: NOW - 5000 },
  ],
  ['<999>no such priority', { priority: 'user.notice', text: '<999>no such priority' }],
])('%s', (line, message) => expect(parseSyslog(line, NOW)).toMatchObject(message));

test('any line parses to a message with a known priority and a valid time', () => {
  const part = fc.constantFrom(
    '<13>',
    '<191>',
    '<192>',
    '1 ',
    '- ',
    'Feb 31 25:61:00 ',
    '9999-99-99T1Z ',
    'a: ',
    '[',
    ' ',
    '\0',
  );
  const isValid = (parts) => {
    const { priority, time = 1 } = parseSyslog(parts.join(''), NOW);
    return /^[a-z\d]+\.[a-z]+$/.test(priority) && !priority.includes('undefined') && time > 0 && time < 2 ** 31 * 1000;
  };
  fc.assert(fc.property(fc.array(fc.oneof(part, fc.string({ maxLength: 3 }))), isValid), { seed: 1, numRuns: 5000 });
});

test('a stream yields the same messages however it is split and framed', () => {
  const message = fc.string({ unit: 'grapheme' }).map((text) => `<13>${text}\n`);
  const frames = fc.array(fc.tuple(message, fc.boolean()));
  fc.assert(
    fc.property(frames, fc.integer({ min: 1, max: 40 }), (all, size) => {
      const bytes = Buffer.from(
        all.map(([text, isCounted]) => (isCounted ? `${Buffer.byteLength(text)} ${text}` : text)).join(''),
      );
      const stream = new SyslogStream();
      const read = [];
      for (let at = 0; at < bytes.length; at += size) read.push(...stream.take(bytes.subarray(at, at + size)));
      expect([...read, ...stream.take()]).toEqual(all.map(([text]) => text));
    }),
    { seed: 2, numRuns: 500 },
  );
});

test('the parts of a long message hold all of it, and no character is cut', () => {
  const filler = fc.constantFrom('x', 'é', '€', '😀', '12 <', ' ');
  const sizes = [fc.integer({ min: 65_530, max: 200_000 }), fc.integer({ min: 1000, max: 100_000 })];
  fc.assert(
    fc.property(filler, fc.boolean(), ...sizes, (unit, isCounted, length, size) => {
      const text = `<13>a${unit.repeat(length)}\n`;
      const bytes = Buffer.from(`${isCounted ? `${Buffer.byteLength(text)} ` : ''}${text}<13>next\n`);
      const stream = new SyslogStream();
      const read = [];
      for (let at = 0; at < bytes.length; at += size) read.push(...stream.take(bytes.subarray(at, at + size)));
      expect(read.pop()).toBe('<13>next\n');
      expect(read.map((line) => line.part ?? line).join('') === text).toBe(true);
      expect(read.slice(1).every(({ isFirst }) => isFirst === false)).toBe(true);
    }),
    { seed: 3, numRuns: 100 },
  );
});
