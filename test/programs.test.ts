import { runProgram } from '@tocsin/runtime';
import { expect, test } from 'vitest';

const shell = (command, timeoutMs = 20_000) => runProgram('/bin/sh', ['-c', command], timeoutMs);

test('programs run side by side, from a helper process, and each gets its own result', async () => {
  const results = await Promise.allSettled([
    shell('echo $PPID; exit 3'),
    shell('sleep 30', 100),
    runProgram('absent', [], 1000),
  ]);
  expect(results).toMatchObject([
    { value: { code: 3, output: expect.not.stringMatching(`^${process.pid}$`) } },
    { reason: { message: 'sh did not end within 0.1 s' } },
    { reason: { message: 'the program "absent" cannot be run: there is no such file' } },
  ]);
});

test('a program fails if the helper dies, and the next one gets a new helper', async () => {
  await expect(shell('kill -9 $PPID')).rejects.toThrow('the process that runs programs was killed');
  expect(await shell('echo again')).toEqual({ code: 0, output: 'again' });
});
