// Where a declaration cannot be resolved it becomes `any`, and everything would pass. These would not.
import { Directory, File, Paths } from 'expo-file-system';
import { AppState } from 'react-native';

// @ts-expect-error: a size is no text
new File('').size satisfies string;
// @ts-expect-error: no such content
new File('').write(1);
// @ts-expect-error: no such option
new Directory('').create({ recursive: true });
// @ts-expect-error: a URI is no number
Paths.document.uri satisfies number;
// @ts-expect-error: no such event
AppState.addEventListener('pause', () => {});
// The adapter's own small declaration lacks this.
AppState.isAvailable;
