import { connectCache } from 'typed-cache-json/electron/renderer';
import { showForm } from './preferences-form.js';

connectCache().then(showForm);
