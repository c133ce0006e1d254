import { readFileSync } from 'node:fs';
import { AxeBuilder } from '@axe-core/playwright';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { navigateTo, openPage, visit } from './support/browser.ts';
import { fillEveryForm } from './support/every-form.ts';
import { cleanUp, findProgram, ROOT, until } from './support/programs.ts';
import { fillShowcase } from './support/showcase.ts';
import { now, PASSWORD, Tocsin } from './support/tocsin.ts';

describe.skipIf(!findProgram('chromium'))('the web page', () => {
  let tocsin, paths, page;
  beforeAll(async () => {
    tocsin = await Tocsin.started('standalone', ['--partitions', '4', '--allow-commands']);
    [paths, page] = await Promise.all([fillShowcase(tocsin), openPage(tocsin)]);
    page.setDefaultTimeout(Number(process.env.POLL_MS ?? 45_000));
  });
  afterAll(cleanUp);

  const field = (name) => page.getByLabel(name, { exact: true });
  const click = (role, name, within = page.locator('main')) => within.getByRole(role, { name, exact: true }).click();
  const shows = (text, on = page) => expect.poll(() => on.locator('main').innerText()).toContain(text);
  async function pick(label, name) {
    await page.getByRole('combobox', { name: label, exact: true }).fill(name);
    await page.getByRole('option').filter({ hasText: name }).first().click();
  }

  test('a wrong password shows an error, and the CSP allows only the page itself', async () => {
    const visitor = await openPage(tocsin, '');
    await visitor.getByLabel('Username').fill('Admin');
    await visitor.getByLabel('Password').fill('wrong');
    await visitor.keyboard.press('Enter');
    await shows('Incorrect user name or password', visitor);
    const { headers } = await fetch(`http://${tocsin.http}/problems/1`);
    expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'; script-src 'self'; style-src 'self';/);
  });

  test('from a new host to an acknowledged problem', async () => {
    await visit(page, '/hosts');
    await click('link', 'Add host');
    await field('Host name').fill('till/1');
    await pick('Host groups', 'Tills');
    await pick('Templates', 'Server');
    await click('button', 'Save');
    await shows('May hold only letters');
    await field('Host name').fill('till');
    await click('button', 'Save');
    await page.getByRole('heading', { name: 'till' }).waitFor();

    await tocsin.send(
      ...[1e6, 9e6, 2e6, 2.5e6].map((value, step) => ({
        host: 'till',
        key: 'in',
        value,
        clock: now() - 240 + 60 * step,
      })),
    );
    await shows('2.5 Mbps');
    await click('link', 'Bits received on eth0');
    await page.locator('.graph canvas').waitFor();
    // The graph is drawn anew when its data is refreshed, and has no box at that moment.
    const box = await until('the graph', () => page.locator('.u-over').boundingBox());
    await page.mouse.move(box.x + box.width / 2, box.y + 50);
    await page.mouse.down();
    await page.mouse.move(box.x + box.width - 5, box.y + 50, { steps: 3 });
    await page.mouse.up();
    await page.waitForURL(/from=\d+&till=\d+/);

    await page.keyboard.press('/');
    await page.keyboard.type('till');
    await page.getByRole('option', { name: 'till Host' }).waitFor();
    await page.keyboard.press('Enter');
    await click('link', 'Configure');
    await click('link', 'Triggers');
    await click('link', 'Add trigger');
    await field('Name').fill('Traffic is high');
    await field('Expression').fill('lsat(/till/in)>5M');
    await shows('did you mean last');
    await field('Expression').fill('');
    for (const [typed, offered, completed] of [
      ['las', 'last(/host/key', 'last(/'],
      ['ti', 'till', 'last(/till/'],
    ]) {
      await page.keyboard.type(typed);
      // The offers are replaced after each key, and a click at that moment hits none.
      await until('the completion', async () => {
        if ((await field('Expression').inputValue()) === completed) return true;
        const offer = page.getByRole('option').filter({ hasText: offered }).first();
        await offer.click({ timeout: 2000 }).catch(() => {});
        return false;
      });
    }
    await page.keyboard.type('in)>5M');
    expect(await field('Expression').inputValue()).toBe('last(/till/in)>5M');
    await click('button', 'Backtest 1h');
    await shows('1 problem from 4 values');
    await page.locator('.graph canvas').waitFor();
    await click('button', 'Save');
    await page.getByRole('link', { name: 'Traffic is high' }).waitFor();

    await visit(page, '/problems?q=Traffic');
    await shows('No problems match');
    await tocsin.send({ host: 'till', key: 'in', value: 8e6 });
    await field('Select Traffic is high').check();
    await click('button', 'Acknowledge');
    await field('Message').fill('On it');
    await page.keyboard.press('Enter');
    await shows('✓ Acknowledged');
    await click('link', 'Traffic is high');
    await shows('Admin acknowledged and commented\nOn it');
    await shows('8000000');
    expect(page.errors).toEqual([]);
  });

  test('an import previews its changes, and an item test shows the result of each step', async () => {
    await visit(page, '/config/import');
    await page.locator('input[type=file]').setInputFiles(`${ROOT}deploy/templates/ping.yaml`);
    await shows('+ template "Tocsin ping"');
    expect(await tocsin.api('template.get', { filter: { host: 'Tocsin ping' } })).toEqual([]);
    await click('button', 'Import');
    await shows('Imported successfully');

    await visit(page, paths['edit-items']);
    await click('button', 'Add step');
    await field('Parameters, one per line').fill('$.load');
    await field('Test value').fill('{"load":1.5}');
    await click('button', 'Test');
    await expect.poll(() => page.locator('td').allInnerTexts()).toEqual(['1. JSONPath', '1.5', 'Result', '1.5']);
  });

  test.each([
    [
      'actions',
      'action',
      async () => {
        await click('button', 'Add operation');
        await pick('Send to users', 'Admin');
        await click('button', 'Add recovery operation');
      },
    ],
    ['maintenance', 'maintenance', () => pick('Hosts', 'edge-router')],
    [
      'regexps',
      'regexp',
      async () => {
        await click('button', 'Add expression');
        await field('Expression').fill('^a');
        await field('Test string').fill('ab');
        await shows('TRUE Combined result');
      },
    ],
    [
      'media-types',
      'mediatype',
      async () => {
        await field('SMTP server').fill('127.0.0.1');
        await field('Email').fill('a@example.com');
      },
    ],
    [
      'user-groups',
      'usergroup',
      async () => {
        await click('button', 'Add permission');
        await pick('Host group', 'Production');
      },
    ],
    [
      'slas',
      'sla',
      async () => {
        await click('button', 'Add tag');
        await field('Tag').fill('none');
      },
    ],
    ['tokens', 'token', async () => {}],
    ['roles', 'role', () => field('Close problems').uncheck()],
    ['scripts', 'script', () => field('JavaScript').fill('return 1')],
    [
      'correlations',
      'correlation',
      async () => {
        await click('button', 'Add condition');
        await field('Tag').fill('a');
        await field('Close new event').check();
      },
    ],
  ])('a form creates, updates and deletes: %s', async (list, object, fill) => {
    const named = (name) => tocsin.api(`${object}.get`, { filter: { name } });
    await navigateTo(page, `/config/${list}/new`);
    await field('Name').fill('Made');
    await fill();
    await click('button', 'Save');
    await expect
      .poll(async () => [await page.getByRole('alert').allInnerTexts(), await named('Made')])
      .toMatchObject([[], [{}]]);

    await navigateTo(page, `/config/${list}`);
    await click('link', 'Made');
    await page.getByRole('heading', { name: 'Made' }).waitFor();
    const address = page.url();
    await field('Name').fill('Changed');
    await click('button', 'Save');
    await expect.poll(() => named('Changed')).toHaveLength(1);
    await navigateTo(page, address);
    await click('button', 'Delete');
    await click('button', 'Delete', page.getByRole('dialog'));
    await expect.poll(() => named('Changed')).toEqual([]);
  });

  test('saving a form loses no secret and no hidden field', async () => {
    const forms = await fillEveryForm(tocsin);
    const [{ recordsetid: revision }] = await tocsin.api('auditlog.get', {
      sortfield: 'auditid',
      sortorder: 'DESC',
      limit: 1,
    });
    // A form sends only what has been edited, so each visible text field is changed and changed back.
    function retype() {
      const texts = 'form.card :is(input:not([type], [role]), input[type=text], textarea):enabled';
      return document
        .querySelectorAll(texts)
        .values()
        .reduce(async (before, input) => {
          await before;
          for (const value of [`${input.value}0`, input.value]) {
            Reflect.set(input.constructor.prototype, 'value', value, input);
            input.dispatchEvent(new Event('input', { bubbles: true }));
            await Promise.resolve();
          }
        }, undefined);
    }
    const replyTo = (pattern) => page.waitForResponse((response) => pattern.test(response.request().postData()));
    for (const [name, path] of Object.entries(forms)) {
      const [reading] = await Promise.all([replyTo(/s":"\d+","editable":true}/), navigateTo(page, path)]);
      const { method, params } = reading.request().postDataJSON();
      expect(await reading.text()).not.toMatch(/"hidden( one| two)?"/);
      const result = await tocsin.api(method, params);
      await page.evaluate(retype);
      const [saving] = await Promise.all([
        replyTo(/"method":"\w+\.update/),
        page.locator('form.card .primary').dispatchEvent('click'),
      ]);
      expect([name, (await saving.json()).error, await tocsin.api(method, params)]).toEqual([name, undefined, result]);
    }
    // The audit log also covers secrets and hidden fields. These few keep their meaning, but are stored in a new form.
    const rewritten = ['hostprototype.macros', 'hostprototype.interfaces', 'role.rules', 'action.operations'];
    const changed = (await tocsin.api('auditlog.get', { filter: { username: 'Admin' } }))
      .filter(({ recordsetid }) => Number(recordsetid) > Number(revision))
      .flatMap(({ details }) => Object.keys(JSON.parse(details)));
    expect(changed.filter((key) => !rewritten.includes(key))).toEqual([]);

    await navigateTo(page, forms['items inherited']);
    expect([await field('Key').isDisabled(), await field('Update interval').isDisabled()]).toEqual([true, false]);

    await navigateTo(page, forms['discovery-rules Guests']);
    await field('Severity').selectOption('Original');
    await field('History').fill('7d');
    await click('button', 'Save');
    const rule = { filter: { key_: 'guests' }, inherited: false, selectOverrides: 'extend' };
    await expect
      .poll(async () =>
        (await tocsin.api('discoveryrule.get', rule))[0].overrides[0].operations.map(({ opseverity, ophistory }) => [
          opseverity,
          ophistory,
        ]),
      )
      .toEqual([
        [undefined, undefined],
        [undefined, { history: '7d' }],
      ]);
    expect(page.errors).toEqual([]);
  });

  test('Execute now, Run script and the frontend URL setting work', async () => {
    const script = { type: 21, params: 'return 42', delay: '0;md1h0m0s0' };
    const { hostid, answer } = await tocsin.host('asked', { answer: script });
    await tocsin.create('script', {
      name: 'Greet',
      type: 5,
      scope: 2,
      command: 'return "Hello " + JSON.parse(value).who',
      parameters: [{ name: 'who', value: '{HOST.HOST}' }],
    });
    await navigateTo(page, `/hosts/${hostid}`);
    await click('button', 'Execute now');
    await expect.poll(() => tocsin.history(answer)).toContain('42');
    await click('button', 'Run script');
    await click('button', 'Run');
    await shows('Hello asked');

    await navigateTo(page, paths.settings);
    await field('Frontend URL').fill('https://tocsin.example.com');
    await page.keyboard.press('Enter');
    await expect.poll(() => tocsin.api('settings.get')).toMatchObject({ url: 'https://tocsin.example.com' });
  });

  test('a dashboard shows its widgets, or says why it cannot', async () => {
    await navigateTo(page, paths['host-dashboards']);
    for (const text of [
      'GET /cart/1 200',
      'Network\nBits received on eth0',
      'Disk {#DISK}\n\nNothing has been discovered',
      'Widgets of type "clock" are not supported',
      'CPU is over 90% busy',
    ])
      await shows(text);
  });

  test('a filter keeps its text exactly, in the URL and after a reload', async () => {
    const text = 'GET /a%20b+c,100%';
    await navigateTo(page, '/problems');
    await field('Problem').pressSequentially(text);
    await page.reload();
    expect(await field('Problem').inputValue()).toBe(text);
  });

  test('a picker works by keyboard, and leaving it selects nothing', async () => {
    await navigateTo(page, '/problems');
    const options = page.getByRole('option');
    await field('Host').fill('web-0');
    await expect.poll(() => options.count()).toBe(3);
    await page.keyboard.press('Tab');
    await expect.poll(() => options.count()).toBe(0);
    expect(page.url()).not.toContain('hosts=');

    await field('Host').focus();
    await expect.poll(() => options.count()).toBe(3);
    const second = `Remove ${(await options.nth(1).innerText()).trim()}`;
    for (let round = 0; round < 2; round++) {
      await field('Host').fill('web-0');
      await expect.poll(() => options.count()).toBe(3);
      await page.keyboard.press('ArrowDown');
      await page.keyboard.press('Enter');
      await click('button', second);
    }
    expect(page.errors).toEqual([]);
  });

  test('an interface is changed in place', async () => {
    const hostids = paths['edit-hosts'].split('/').at(-1);
    const [{ interfaceid }] = await tocsin.api('hostinterface.get', { hostids });
    await visit(page, paths['edit-hosts']);
    await field('Port').fill('10055');
    await click('button', 'Save');
    await expect
      .poll(() => tocsin.api('hostinterface.get', { hostids }))
      .toMatchObject([{ interfaceid, port: '10055' }]);
  });

  test('a read-only user sees no edit controls', async () => {
    const [{ groupid: id }] = await tocsin.api('hostgroup.get', { filter: { name: 'Production' } });
    const usrgrpid = await tocsin.create('usergroup', { name: 'Readers', hostgroup_rights: [{ id, permission: 2 }] });
    await tocsin.create('user', { username: 'reader', passwd: PASSWORD, roleid: 4, usrgrps: [{ usrgrpid }] });
    const reader = await openPage(tocsin, 'reader');
    for (const name of ['problems', 'problem', 'hosts', 'host-latest', 'services', 'maps']) {
      await visit(reader, paths[name]);
      const controls = await reader.locator('main :is(a, button)').allInnerTexts();
      expect([
        name,
        controls.filter((text) => /^(Add|Configure|Edit|Acknowledge|Comment|Close|Suppress|Change)/.test(text)),
      ]).toEqual([name, []]);
      expect(await reader.locator('[role=alert], td [type=checkbox]').allInnerTexts()).toEqual([]);
    }
    await visit(reader, paths['edit-hosts']);
    await shows('you have no permission', reader);
  });

  test("users' text stays text, on the page and in a CSV", async () => {
    const attack = '<img src=x onerror=alert(1)>';
    const items = await tocsin.host(
      'evil',
      { log: { value_type: 2, name: attack } },
      { name: attack, tags: [{ tag: attack, value: attack }] },
    );
    await tocsin.create('trigger', {
      description: attack,
      expression: 'length(last(/evil/log))>0',
      url: 'javascript:alert(2)',
    });
    await tocsin.send(...[attack, '=1+1'].map((value) => ({ host: 'evil', key: 'log', value })));
    const element = {
      selementid: 1,
      elementtype: 0,
      elements: [{ hostid: items.hostid }],
      urls: [{ name: 'Trap', url: ' javascript:alert(3)' }],
    };
    const sysmapid = await tocsin.create('map', { name: attack, width: 300, height: 200, selements: [element] });
    await expect.poll(() => tocsin.history(items.log, 2)).toHaveLength(2);
    await expect.poll(() => tocsin.problems(items.hostid)).toHaveLength(1);
    const [{ eventid }] = await tocsin.api('problem.get', { hostids: items.hostid });
    const [{ selements }] = await tocsin.api('map.get', { sysmapids: sysmapid, selectSelements: 'extend' });

    for (const path of [
      '/problems',
      `/problems/${eventid}`,
      '/hosts',
      `/hosts/${items.hostid}`,
      `/maps/${sysmapid}?element=${selements[0].selementid}`,
      `/logs?items=${items.log}`,
    ]) {
      await visit(page, path);
      await shows(attack);
      expect(await page.locator('main img, a[href*="javascript"]').count()).toBe(0);
    }
    const [download] = await Promise.all([page.waitForEvent('download'), click('button', 'Export CSV')]);
    expect(readFileSync(await download.path(), 'utf8')).toContain(`,'=1+1\r\n`);
    expect(page.errors).toEqual([]);
    await tocsin.api('map.delete', [sysmapid]);
    await tocsin.api('host.delete', [items.hostid]);
  });

  // With SCREENSHOTS set to a folder, every page is also saved there as a screenshot, in each variant.
  const { SCREENSHOTS } = process.env;
  test.each([
    ['light', { colorScheme: 'light' }],
    ['dark', { colorScheme: 'dark' }],
    ['phone', { viewport: { width: 390, height: 800 } }],
  ])('every page shows, fits and has no serious violation: %s', { timeout: 300_000 }, async (variant, options) => {
    const view = await openPage(tocsin, 'Admin', options);
    const failures = [];
    const isSampled = (name) =>
      SCREENSHOTS ||
      (variant === 'light'
        ? !/^list-(?!triggers|tokens)|^edit-(templates|user-groups|discovery-rules|maps)/.test(name)
        : /^(problems?|host-latest|edit-actions)$/.test(name));
    for (const [name, path] of Object.entries(paths).filter(([pageName]) => isSampled(pageName))) {
      await navigateTo(view, path);
      if (SCREENSHOTS) await view.screenshot({ path: `${SCREENSHOTS}/${variant}-${name}.png` });
      const { violations } = SCREENSHOTS
        ? { violations: [] }
        : await new AxeBuilder({ page: view }).setLegacyMode().analyze();
      const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
      const isTooWide = await view.evaluate('document.documentElement.scrollWidth > innerWidth');
      const found = [
        ...serious.map(({ id, nodes }) => `${id} ${nodes[0].html}`),
        ...(await view.getByRole('alert').allInnerTexts()),
        ...(isTooWide ? ['too wide'] : []),
      ];
      failures.push(...found.map((failure) => `${name}: ${failure}`));
    }
    expect([...failures, ...view.errors]).toEqual([]);
  });
});
