import { expect, test } from 'vitest';
import { mayRunAway } from './xpath-cost.ts';

test.each([
  '//a/b',
  'string(//bank[@id="2"]/v)',
  '/a[b/text() = "http://x/../y::z"]/@id',
  "/*/*[local-name()='a']/*/*[1]",
])('%s is an ordinary XPath', (path) => expect(mayRunAway(path)).toBe(false));

test.each([
  '//a[//b]',
  '//a[.//b]',
  '//a[../b]',
  '//a[/r/b]',
  '//a[1 and/r/b]',
  '//a[2*/r/b]',
  '//a[1-/r/b]',
  '//a[b|/r/b]',
  '//a[id("r")[1]/b]',
  `//a[@b="'" or /r/b or @b="'"]`,
  '//a/following::b',
])('%s may run away', (path) => expect(mayRunAway(path)).toBe(true));
