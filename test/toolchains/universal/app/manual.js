export { default } from '../manual/App';
