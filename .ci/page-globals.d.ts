// What the page's scripts find in the browser, beyond the standard.
interface Window {
  Plotly: any;
}
