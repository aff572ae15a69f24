import { useEffect, useState } from 'react';
import { Button, Text, View } from 'react-native';
import { useCacheRef, useSetting } from 'typed-cache-json/react';
import { drafts, loadNews } from '../files';
import { store } from '../storage';

const draftRef = drafts.ref('note');

export default function Home() {
  const [theme, setTheme] = useSetting(store.settings, 'theme');
  const draft = useCacheRef(draftRef);
  const [news, setNews] = useState([]);
  const [failure, setFailure] = useState('');
  useEffect(() => void loadNews().then(setNews), []);

  function changeAndReload() {
    setTheme(`${theme}+`);
    drafts.put('note', `${drafts.getSync('note') ?? ''}+`);
    location.reload();
  }

  const overfill = () =>
    store.cache
      .put('large', 'x'.repeat(6_000_000))
      .catch(({ code, message }) => setFailure(`${code}: ${message}`));

  return (
    <View>
      <Text testID="state">{`${theme}, ${draft.value ?? 'no draft'}`}</Text>
      <Text>{news.join()}</Text>
      <Text>{failure}</Text>
      <Button title="Change and reload" onPress={changeAndReload} />
      <Button title="Overfill" onPress={overfill} />
    </View>
  );
}
