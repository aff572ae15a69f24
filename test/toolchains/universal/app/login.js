import { useEffect, useState } from 'react';
import { Button, Text, View } from 'react-native';
import { openStoreSync } from 'typed-cache-json/expo';
import { secureStoreCipher } from 'typed-cache-json/expo/secure-store';
import { useCacheRef } from 'typed-cache-json/react';
import { logIn } from '../storage';

const cipher = secureStoreCipher({ allowWithoutKeyring: true });
const unprotected = openStoreSync({ subdir: 'unprotected', cipher });
const tokenRef = unprotected.secrets.ref('token', { tags: ['session'] });

export default function Login() {
  const token = useCacheRef(tokenRef);
  const [outcome, setOutcome] = useState('');
  useEffect(() => void logIn('refused').catch(({ code }) => setOutcome(code)), []);

  const logOut = async () => setOutcome(`Removed ${await unprotected.invalidateByTag('session')}`);

  return (
    <View>
      <Text>{`Token: ${token.value ?? 'none'}`}</Text>
      <Text>{outcome}</Text>
      <Button title="Log in" onPress={() => tokenRef.put('é😀').then(() => setOutcome('Saved'))} />
      <Button title="Log out" onPress={logOut} />
    </View>
  );
}
