import { createServer } from 'node:net';
import { afterEach, expect, test } from 'vitest';
import { startClickHouse } from './support/clickhouse.ts';
import { startNats } from './support/nats.ts';
import { freePort } from './support/ports.ts';
import { cleanUp, onCleanUp } from './support/programs.ts';
import { Tocsin } from './support/tocsin.ts';

afterEach(cleanUp);

test('an unsafe NATS is named at the start and by the doctor, who also notices that ClickHouse has gone', async () => {
  const unsafe = { password: 'secret', syncInterval: '2m', settings: ['max_payload: 512KB'] };
  const [nats, clickhouse] = await Promise.all([startNats(unsafe), startClickHouse()]);
  const server = await Tocsin.started('server', [...nats.flags, '--clickhouse', clickhouse.url, '--partitions', '1']);
  const faults = [
    /error +NATS has a max_payload of 512 KB/,
    /error +The NATS node nats-0 lacks "sync_interval: always"/,
  ];
  for (const fault of faults) await expect.poll(() => server.stderr).toMatch(fault);
  expect(await server.metrics()).toMatchObject({
    'tocsin_certificate_expiry_time_seconds{certificate="NATS"}': expect.toSatisfy((time) => time > Date.now() / 1000),
    tocsin_disk_bytes: expect.toSatisfy((bytes) => bytes > 0),
  });

  await clickhouse.stop('SIGKILL');
  const { code, stdout } = await server.tool(['doctor']);
  expect(code).toBe(1);
  for (const line of [...faults, /error +ClickHouse could not be checked/, /ok +Clocks/, /ok +Certificates/])
    expect(stdout).toMatch(line);
});

test('a server refuses to start on a NATS that is too old', async () => {
  const port = await freePort();
  // The version is all that the server reads before it refuses.
  const oldNats = createServer((socket) => {
    socket.write('INFO {"version":"2.9.10","max_payload":1048576,"headers":true,"proto":1}\r\n');
    socket.on('data', (data) => data.includes('PING') && socket.write('PONG\r\n')).on('error', () => {});
  }).listen(port, '127.0.0.1');
  onCleanUp(() => oldNats.close());
  const server = await Tocsin.create('server', [
    '--nats',
    `nats://127.0.0.1:${port}`,
    '--clickhouse',
    'http://127.0.0.1:1',
  ]);
  expect(await server.start().exited).toBe(1);
  expect(server.stderr).toContain('NATS has the version 2.9.10, and Tocsin needs 2.11 or newer.');
});
