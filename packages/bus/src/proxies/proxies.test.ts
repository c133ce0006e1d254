import fc from 'fast-check';
import { expect, test } from 'vitest';
import { proxyNameOf, sourceOf } from '../batch/sources.ts';
import { packProxyConfig, unpackProxyConfig } from './proxy-config.ts';
import { decodeToken, encodeToken } from './token.ts';

const enrolment = { name: 'berlin 2', secret: 's3cret', url: 'tls://127.0.0.1:4222' };

test('a token survives being copied with line breaks, and a truncated token is rejected', () => {
  const token = encodeToken(enrolment);
  expect(decodeToken(`\ufeff ${token.replace(/.{20}/g, '$&\r\n')}\n`)).toEqual(enrolment);
  for (let length = 0; length < token.length - 2; length++) expect(decodeToken(token.slice(0, length))).toBeUndefined();
});

test('any proxy name escapes to one subject token, and back', () => {
  const property = fc.property(fc.stringMatching(/^[\w. -]+$/), (name) => {
    expect(sourceOf(name)).toMatch(/^[\w%-]+$/);
    expect(proxyNameOf(sourceOf(name))).toBe(name);
  });
  fc.assert(property, { seed: 1 });
});

test('a proxy configuration survives packing, with equal checks still shared', async () => {
  const checks = [{ key: 'a' }, { key: 'b' }];
  const plans = [1, 2].map((hostid) => ({ hostid, itemids: [90 - hostid, 10 + hostid], checks }));
  const config = { installation: 'x', revision: 3, plans, unsupported: [] };
  const unpacked = await unpackProxyConfig(await packProxyConfig(config));
  expect(unpacked).toEqual(config);
  expect(unpacked.plans[0].checks[1]).toBe(unpacked.plans[1].checks[1]);
});
