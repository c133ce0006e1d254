import { groupBy } from '@tocsin/utils';
import { type ReactNode, useEffect, useState } from 'react';
import { Link, useLocation } from 'wouter';
import { Brand } from '../components/brand.tsx';
import { ErrorBoundary } from '../components/error-boundary.tsx';
import { ErrorMessage } from '../components/page.tsx';
import { call, sessionToken } from '../data/api.ts';
import { useSession } from '../data/session.ts';
import { menuFor } from './menu.tsx';
import { HOME_PATH, Routes } from './routes.tsx';
import { SearchBox } from './search-box.tsx';
import { switchTheme, useTheme } from './theme.ts';

async function signOut(): Promise<void> {
  // The browser forgets the session even if the server cannot be reached.
  await call('user.logout').catch(() => {});
  sessionToken.set('');
}

function AccountMenu(): ReactNode {
  const { userid, username } = useSession();
  const theme = useTheme();
  return (
    <div className="account">
      <Link className="button quiet" to={`/config/profile/${userid}`}>
        {username}
      </Link>
      <button className="quiet" onClick={switchTheme}>
        {theme === 'dark' ? 'Light' : 'Dark'} theme
      </button>
      <button className="quiet" onClick={() => void signOut()}>
        Sign out
      </button>
    </div>
  );
}

/** The top bar and the menu, around the current page. */
export function Shell({ refreshError }: { refreshError: Error | null }): ReactNode {
  const menu = menuFor(useSession());
  const [pathname] = useLocation();
  const [isMenuOpen, setMenuOpen] = useState(false);
  const path = pathname.replace(/\/$/, '') || HOME_PATH;
  const current = menu.find((entry) => path === entry.path || path.startsWith(`${entry.path}/`));
  const listed = menu.filter(({ section }) => section !== undefined);
  const sections = groupBy(listed, ({ section }) => section);
  useEffect(() => setMenuOpen(false), [path]);
  return (
    <div className="shell">
      <a className="skip-link" href="#main">
        Skip to content
      </a>
      <header className="top-bar">
        <button
          className="menu-toggle"
          aria-expanded={isMenuOpen}
          aria-label="Menu"
          onClick={() => setMenuOpen(!isMenuOpen)}
        >
          ☰
        </button>
        <Link to={HOME_PATH} aria-label="Tocsin">
          <Brand />
        </Link>
        <SearchBox />
        <AccountMenu />
      </header>
      <nav className={isMenuOpen ? 'sidebar open' : 'sidebar'} aria-label="Pages">
        {Array.from(sections, ([section, entries]) => (
          <div key={section} role="group" aria-label={section}>
            <small>{section}</small>
            {entries.map((entry) => (
              <Link key={entry.path} to={entry.path} aria-current={entry === current ? 'page' : undefined}>
                {entry.title}
              </Link>
            ))}
          </div>
        ))}
        <AccountMenu />
      </nav>
      <main id="main" tabIndex={-1}>
        <ErrorMessage error={refreshError && `This page may be out of date. ${refreshError.message}`} />
        {/* The key also resets the state of a page when its path changes. */}
        <ErrorBoundary key={path}>
          <Routes menu={menu} />
        </ErrorBoundary>
      </main>
    </div>
  );
}
