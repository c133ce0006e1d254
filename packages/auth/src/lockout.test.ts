import { ConfigStore } from '@tocsin/config';
import { afterEach, expect, test, vi } from 'vitest';
import { Lockout } from './lockout.ts';

afterEach(() => vi.useRealTimers());

function fail(lockout, times, address) {
  for (let attempt = 0; attempt < times; attempt++) void lockout.recordFailure('Admin', address);
}

test('five failures lock the username for that address only, for 30 seconds', () => {
  vi.useFakeTimers();
  const lockout = new Lockout(new ConfigStore());
  fail(lockout, 4, '127.0.0.1');
  expect(lockout.isLocked('Admin', '127.0.0.1')).toBe(false);
  fail(lockout, 1, '127.0.0.1');
  vi.advanceTimersByTime(29_999);
  expect(lockout.isLocked('Admin', '127.0.0.1')).toBe(true);
  expect(lockout.isLocked('Admin', '127.0.0.2')).toBe(false);
  expect(lockout.isLocked('guest', '127.0.0.1')).toBe(false);
  vi.advanceTimersByTime(1);
  expect(lockout.isLocked('Admin', '127.0.0.1')).toBe(false);
});

test('fifty failures lock the username for every address', () => {
  const lockout = new Lockout(new ConfigStore());
  for (let host = 1; host < 50; host++) fail(lockout, 1, `127.0.0.${host}`);
  expect(lockout.isLocked('Admin', '127.0.1.1')).toBe(false);
  fail(lockout, 1, '127.0.0.50');
  expect(lockout.isLocked('Admin', '127.0.1.1')).toBe(true);
});

test('a successful login resets the count', () => {
  const lockout = new Lockout(new ConfigStore());
  fail(lockout, 4, '127.0.0.1');
  void lockout.recordSuccess('Admin', '127.0.0.1');
  fail(lockout, 4, '127.0.0.1');
  expect(lockout.isLocked('Admin', '127.0.0.1')).toBe(false);
});

test('the settings decide the attempts and the time, and unblocking the user starts a new count', () => {
  vi.useFakeTimers();
  const config = new ConfigStore();
  const userid = config.edit((transaction) => {
    transaction.create('installation', { partitions: 1, login_attempts: 2, login_block: '5m' });
    return transaction.create('user', { username: 'Admin' });
  });
  const lockout = new Lockout(config);
  fail(lockout, 2, '127.0.0.1');
  vi.advanceTimersByTime(299_999);
  expect(lockout.isLocked('Admin', '127.0.0.1')).toBe(true);
  config.edit((transaction) => transaction.update('user', userid, { unblocks: 1 }));
  expect(lockout.isLocked('Admin', '127.0.0.1')).toBe(false);
});
