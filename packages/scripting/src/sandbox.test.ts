import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { formatDate, parseDate } from './dates.ts';
import { fromDuktape } from './duktape-syntax.ts';
import { headersOf, loginOf, mergeHeaders } from './http-conventions.ts';
import { Sandbox } from './sandbox.ts';

let sandbox;
beforeAll(async () => {
  sandbox = await Sandbox.open();
});

function run(source, value = '') {
  const result = sandbox.run({ source, value, timeoutMs: 30_000 });
  return result.error ?? result.value;
}

describe('scopes', () => {
  test.each([
    ['var early = f(); { function f() { return 1 } } return early', '1'],
    ['if (1) { function f() { return 1 } } else { function f() { return 2 } } return f()', '2'],
    ['if (0) { function f() { const n = 3; if (0) { function g() { return n } } return g() }} return f() // end', '3'],
    ['switch (0) { case 1: function f() { return 4 } } return f()', '4'],
    ['"use strict"; const a = 1; a = 5; return a', '5'],
    ['function f() {} const f = 6; return f', '6'],
    ['const a = 1; a = 7; return { a }.a', '7'],
  ])("are Duktape's in %s", (source, result) => expect(run(source)).toBe(result));

  test.each([
    ['const a = 1; { const a = 2; } return `${a}`', '1'],
    ['let a = 1; { const a = 2; } return a', '1'],
    ['var calls = []; for (const k in { a: 1, b: 2 }) calls.push(function () { return k }); return calls[0]()', 'a'],
    ['const calls = []; for (const n of [1, 2]) { const m = n; calls.push(() => m) } return calls[0]()', '1'],
  ])('are standard in the modern %s', (source, result) => expect(run(source)).toBe(result));

  test('an error keeps its line', () => {
    expect(run('const a = 1;\ntry {\n  function f() {\n null.x }\n  f();\n} finally {}')).toMatch(/in line 4$/);
    expect(run('const a = 1;\nconst = 2')).toMatch(/^SyntaxError.*in line 2$/);
  });

  test('no source makes the translation fail', () => {
    const part = fc.constantFrom(
      'const a=1;',
      'function f(){',
      'f();',
      '{',
      '}',
      '}',
      'if(a)',
      '})',
      '(function(){',
      '//',
      '\n',
    );
    fc.assert(
      fc.property(fc.array(part, { maxLength: 14 }), (parts) => typeof fromDuktape(parts.join('')) === 'string'),
      { seed: 1, numRuns: 3000 },
    );
    expect(run(`const a = ${'['.repeat(30_000)}`)).toMatch(/stack/);
  });
});

describe('globals', () => {
  test.each([
    ['atob("YTpi").split(":")[1] + JSON.stringify([atob("YTpi")]) + atob("").length', 'b["a:b"]0'],
    ['md5(new Uint8Array(0)) === md5("") && btoa(new Uint8Array([1, 104, 105]).subarray(1))', 'aGk='],
    ['btoa(new Uint16Array([1, 2])) + btoa(new ArrayBuffer(2))', 'AQACAA==AAA='],
    [
      'Duktape.enc("hex", Duktape.dec("base64", "AP8=")) + Duktape.enc("base64", Duktape.dec("hex", "6869"))',
      '00ffaGk=',
    ],
    ['new Buffer("hello").toString("hex", 1, 3) + Buffer("abc").slice(-2) + new Buffer(3).fill("ab")', 'elbcaba'],
    ['JSON.stringify(Buffer.concat([new Buffer([1, 258]), new Buffer("a")]))', '{"type":"Buffer","data":[1,2,97]}'],
    [
      '[new Buffer([1, 2, 255]).readIntLE(0, 3), new Buffer(4).write("abcdef", 1), Buffer("a").compare(Buffer("b"))]',
      '-65023,3,-1',
    ],
    [
      '(b = new Buffer(6), b.writeInt16BE(-2, 0), b.writeFloatLE(1.5, 2), [b.readUInt16BE(0), b.readFloatLE(2)])',
      '65534,1.5',
    ],
    [
      '(d = new TextDecoder(), d.decode(Buffer([239, 187, 191, 65, 195]), { stream: true }) + "|" + d.decode(Buffer([169])))',
      'A|é',
    ],
    ['[Math.pow(10, -5), Math.pow("10", 2), Math.pow(2, 0.5) > 1]', '0.00001,100,true'],
    [
      '[Date.parse("2024-03-09T14:05:06+0200"), Date.parse("Sat, 09 Mar 2024 12:05:06 GMT")]',
      '1709985906000,1709985906000',
    ],
    ['["12.5", "a: 1", "09.03.2024", "2024/03/09"].map(Date.parse)', 'NaN,NaN,NaN,1709942400000'],
    [
      'new (class extends Date {})("2024-3-9").getTime() + " " + (new Date().constructor === Date)',
      '1709942400000 true',
    ],
    ['(md5 = 7, [md5, typeof sha256, md5, this["HTTPAUTH_" + "NONE"]])', '7,function,7,0'],
  ])('%s', (expression, result) => expect(run(`return ${expression}`)).toBe(result));

  test.each([
    ['new Buffer(1).readUInt16BE(0)', /^RangeError/],
    ['new TextDecoder("utf-8", { fatal: true }).decode(new Uint8Array([255]))', /not UTF-8/],
    ['Duktape.dec("hex", "xy")', /not hex/],
    ['new HttpRequest().customRequest()', /method must be a string/],
  ])('%s fails', (expression, error) => expect(run(`return ${expression}`)).toMatch(error));

  test('the console logs objects as JSON', () => {
    const source = 'var loop = {}; loop.loop = loop; console.log({ a: 1 }); console.warn("b"); console.error(loop)';
    expect(sandbox.run({ source, value: '', timeoutMs: 30_000 }).log).toEqual(['{"a":1}', 'b', '[object Object]']);
  });

  test('megabytes of bytes pass in and out', () => {
    const value = 'AP+A'.repeat(3_000_000);
    expect(run('return btoa(atob(value)) === value', value)).toBe('true');
  });
});

test('a printed date reads back', () => {
  const time = fc.integer({ min: -1e15, max: 1e15 });
  fc.assert(
    fc.property(time, fc.constantFrom('String', 'UTCString'), (ms, format) => parseDate(formatDate(format, ms)) === ms),
    { seed: 2, numRuns: 2000 },
  );
});

test('HttpRequest follows the conventions of Zabbix', () => {
  expect(headersOf([], '{}')).toEqual([['Content-Type', 'application/json']]);
  expect(headersOf([], 'a=1')).toEqual([['Content-Type', 'text/plain']]);
  expect(headersOf(['A:1', 'B;', 'C: ', 'junk'], '{}')).toEqual([
    ['A', '1'],
    ['B', ''],
  ]);
  expect(loginOf([1, 5])).toEqual({ scheme: 'basic', username: '5', password: '' });
  expect([loginOf([1]), loginOf([0, 'a', 'b'])]).toEqual([undefined, undefined]);
  const headers = [
    ['A', '1'],
    ['A', '2'],
  ];
  expect([mergeHeaders(headers, false), mergeHeaders(headers, true)]).toEqual([{ A: '2' }, { A: ['1', '2'] }]);
});

describe('CBOR', () => {
  const fromHex = "Duktape.dec('hex', value)";

  // The encodings are Zabbix 7.0's.
  test.each([
    ['[0,23,24,256,65536,4294967295,4294967296]', '87001718181901001a000100001afffffffffa4f800000'],
    ['[-1,-4294967296,-4294967297]', '83203afffffffffbc1f0000000100000'],
    ['[1.5,0.1,100000.5,-0,NaN,Infinity]', '86f93e00fb3fb999999999999afa47c35040f98000f97e00f97c00'],
    [
      '["é",true,null,undefined,{a:[1]},new Uint8Array([1,2]),function(){},new Date(0)]',
      '8862c3a9f5f6f7a161618101420102a0a0',
    ],
  ])('encodes %s', (source, hex) => expect(run(`return Duktape.enc('hex', CBOR.encode(${source}))`)).toBe(hex));

  test('decodes tags and indefinite lengths, and refuses what is malformed', () => {
    const decode = (hex) => run(`return JSON.stringify(CBOR.decode(${fromHex}))`, hex);
    expect(decode('bf61619f01c102ff017f61626163ffff')).toBe('{"1":"bc","a":[1,2]}');
    for (const hex of ['', '8201', '0101', '9f01', '5bffffffffffffffff', 'ff'])
      expect(decode(hex)).toContain('malformed');
  });

  test('decodes what it has encoded', () => {
    const roundTrip = 'return JSON.stringify(CBOR.decode(CBOR.encode(JSON.parse(value))))';
    fc.assert(
      fc.property(fc.json(), (json) => void expect(JSON.parse(run(roundTrip, json))).toEqual(JSON.parse(json))),
      { seed: 1, numRuns: 200 },
    );
  });
});
