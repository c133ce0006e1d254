import { chromium } from 'playwright-core';
import { onCleanUp, outside } from './programs.ts';
import { PASSWORD } from './tocsin.ts';

let browser;

/** A page on which a user has signed in. Its `complaints` are script errors, policy violations and outside requests. */
export async function openPage(server, username = 'Admin', options = {}) {
  if (!browser) {
    browser = await chromium.launch({ executablePath: outside('chromium'), args: ['--disable-quic'] });
    onCleanUp(() => browser.close());
  }
  const baseURL = `http://${server.http}`;
  const context = await browser.newContext({ baseURL, viewport: { width: 1360, height: 860 }, ...options });
  const [page, complaints] = [await context.newPage(), []];
  page.on('pageerror', ({ message }) => complaints.push(message));
  page.on('console', (line) => line.type() === 'error' && complaints.push(line.text()));
  page.on('dialog', (dialog) => complaints.push(`a script has opened ${dialog.message()}`));
  page.on('request', (request) => request.url().includes(baseURL) || complaints.push(request.url()));
  const asking = new Set();
  page.on('request', (request) => asking.add(request));
  for (const end of ['requestfinished', 'requestfailed']) page.on(end, (request) => asking.delete(request));
  await page.goto('/');
  if (username) {
    await page.getByLabel('User name').fill(username);
    await page.getByLabel('Password').fill(PASSWORD);
    await page.keyboard.press('Enter');
    await page.getByRole('heading', { name: 'Problems' }).waitFor();
  }
  return Object.assign(page, { complaints, asking });
}

/** Resolves when the page has drawn all that it first asks for. */
export async function visit(page, path) {
  await page.goto(path);
  // What the document before it was waiting for may never end.
  page.asking.clear();
  await drawn(page);
}

/** As `visit`, but within the running page, as the browser's back button does it. That is several times quicker. */
export async function turnTo(page, path) {
  const go = (address) =>
    page.evaluate(`history.pushState(null, '', ${JSON.stringify(address)}); dispatchEvent(new Event('popstate'))`);
  // A form that is being saved is about to go elsewhere itself, and one that is open is to start afresh.
  await drawn(page);
  await go('/nowhere');
  await page.locator('h1', { hasText: 'Not found' }).waitFor();
  await go(path);
  await drawn(page);
}

async function drawn(page) {
  await page.locator('h1').waitFor();
  do await page.evaluate('new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))');
  while (page.asking.size > 0 || (await page.locator('.loading').count()) > 0);
}
