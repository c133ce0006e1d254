import type { ReactNode } from 'react';
import { Link, Route, Switch } from 'wouter';
import { EmptyState, Page } from '../components/page.tsx';
import { ProblemsPage } from '../pages/problems/problems-page.tsx';
import type { MenuEntry } from './menu.tsx';

export const HOME_PATH = '/problems';

export function Routes({ menu }: { menu: readonly MenuEntry[] }): ReactNode {
  return (
    <Switch>
      <Route path="/">
        <ProblemsPage />
      </Route>
      {menu.map(({ path, page }) => (
        <Route key={path} path={path}>
          {page}
        </Route>
      ))}
      {menu.map(
        ({ path, detailPage }) =>
          detailPage && (
            <Route<{ id: string }> key={path} path={`${path}/:id`}>
              {({ id }) => detailPage(id)}
            </Route>
          ),
      )}
      <Route>
        <Page title="Not found">
          <EmptyState>
            This page does not exist, or you have no permission to see it. Go to <Link to={HOME_PATH}>Problems</Link>.
          </EmptyState>
        </Page>
      </Route>
    </Switch>
  );
}
