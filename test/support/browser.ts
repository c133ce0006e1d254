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
  await page.goto('/');
  if (username) {
    await page.getByLabel('User name').fill(username);
    await page.getByLabel('Password').fill(PASSWORD);
    await page.keyboard.press('Enter');
    await page.getByRole('heading', { name: 'Problems' }).waitFor();
  }
  return Object.assign(page, { complaints });
}

/** Resolves when the page has drawn all that it first asks for. */
export async function visit(page, path) {
  await page.goto(path);
  await page.locator('h1').waitFor();
  for (let round = 0; round < 2; round++) {
    await page.waitForTimeout(150);
    await page.locator('.loading').first().waitFor({ state: 'detached' });
  }
}
