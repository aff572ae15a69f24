// `npm run size`: prints each bundle's size, and fails if one has passed its ceiling.
import { measureSizes } from './bundle-sizes.js';

for (const { name, size, ceiling } of await measureSizes()) {
  console.log(`${name}: ${size} bytes.`);
  if (size > ceiling) {
    console.error(`That is over the ceiling of ${ceiling} in scripts/bundle-sizes.js.`);
    process.exitCode = 1;
  }
}
