import './without-eval.ts';
import 'uplot/dist/uPlot.min.css';
import './styles/theme.css';
import './styles/shell.css';
import './styles/components.css';
import './styles/forms.css';
import './styles/pages.css';
import { createRoot } from 'react-dom/client';
import { App } from './shell/app.tsx';

createRoot(document.querySelector('#root')!).render(<App />);
