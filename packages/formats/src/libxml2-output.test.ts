import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';

test('a bad XPath is an error of its step, and is not printed', () => {
  const script = `
    import { Xml } from '${new URL('../dist/index.js', import.meta.url).href}';
    for (const path of ['/a[', '/p:a', 'nothing()']) {
      try { Xml.with('<a/>', (xml) => xml.query(path)); } catch { console.log('refused'); }
    }
    console.error('another error');`;
  const { stdout, stderr } = spawnSync(process.execPath, ['--input-type=module', '-e', script], { encoding: 'utf8' });
  expect([stdout, stderr]).toEqual(['refused\n'.repeat(3), 'another error\n']);
});
