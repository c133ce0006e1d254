import { chromium } from 'playwright-core';
import { findProgram, onCleanUp } from './programs.ts';
import { PASSWORD } from './tocsin.ts';

let browser;

/** A page on which a user has signed in. Its `errors` are script errors, policy violations and outside requests. */
export async function openPage(server, username = 'Admin', options = {}) {
  if (!browser) {
    browser = await chromium.launch({ executablePath: findProgram('chromium'), args: ['--disable-quic'] });
    onCleanUp(() => browser.close());
  }
  const baseURL = `http://${server.http}`;
  const context = await browser.newContext({ baseURL, viewport: { width: 1360, height: 860 }, ...options });
  const page = await context.newPage();
  const errors = [];
  page.on('pageerror', ({ message }) => errors.push(message));
  page.on('console', (line) => line.type() === 'error' && errors.push(line.text()));
  page.on('dialog', (dialog) => errors.push(`a script has opened ${dialog.message()}`));
  page.on('request', (request) => request.url().includes(baseURL) || errors.push(request.url()));
  const pendingRequests = new Set();
  page.on('request', (request) => pendingRequests.add(request));
  for (const end of ['requestfinished', 'requestfailed']) page.on(end, (request) => pendingRequests.delete(request));
  await page.goto('/');
  if (username) {
    await page.getByLabel('Username').fill(username);
    await page.getByLabel('Password').fill(PASSWORD);
    await page.keyboard.press('Enter');
    await page.getByRole('heading', { name: 'Problems' }).waitFor();
  }
  return Object.assign(page, { errors, pendingRequests });
}

/** Resolves when the page has rendered the replies to its first requests. */
export async function visit(page, path) {
  await page.goto(path);
  // Requests of the previous document may never finish.
  page.pendingRequests.clear();
  await untilRendered(page);
}

/** As `visit`, but within the running page, as the browser's back button does it. That is several times quicker. */
export async function navigateTo(page, path) {
  const go = (address) =>
    page.evaluate(`history.pushState(null, '', ${JSON.stringify(address)}); dispatchEvent(new Event('popstate'))`);
  // Wait for a saved form to navigate away. Then go through another page, so that an open form is reset.
  await untilRendered(page);
  await go('/nowhere');
  await page.locator('h1', { hasText: 'Not found' }).waitFor();
  await go(path);
  await untilRendered(page);
}

async function untilRendered(page) {
  await page.locator('h1').waitFor();
  do await page.evaluate('new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))');
  while (page.pendingRequests.size > 0 || (await page.locator('.loading').count()) > 0);
}
