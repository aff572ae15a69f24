import '../../runtimes/scripts/page.js';
import { serveJobs } from './remote.js';

const name = new URLSearchParams(location.search).get('tab');
if (name) void serveJobs(location.origin, name);
