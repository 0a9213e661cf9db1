// Lists what a reader could not see on a page of charts, once the browser has laid it out.
const problems = [];
const box = (element) => element.getBoundingClientRect();
// The box of a text has some room above and below its letters.
const slack = 3;

function overlap(a, b) {
  return Math.min(a.right, b.right) - Math.max(a.left, b.left) > 0 &&
         Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > slack;
}

function isInside(inner, outer) {
  return inner.left >= outer.left - slack && inner.right <= outer.right + slack &&
         inner.top >= outer.top - slack && inner.bottom <= outer.bottom + slack;
}

function inspect(figure) {
  const complain = (text) => problems.push(`${figure.querySelector('figcaption').textContent}: ${text}`);
  const frame = box(figure.querySelector('svg'));
  const marks = [...figure.querySelectorAll('rect, circle')];
  const texts = [...figure.querySelectorAll('text')];
  if (!marks.some((mark) => box(mark).width > 0)) complain('nothing is drawn');
  if (!marks.every((mark) => isInside(box(mark), frame))) complain('a value lies outside the chart');
  texts.forEach((text, index) => {
    if (!isInside(box(text), frame)) complain(`'${text.textContent}' is cut off`);
    const other = texts.slice(0, index).find((earlier) => overlap(box(earlier), box(text)));
    if (other) complain(`'${text.textContent}' covers '${other.textContent}'`);
  });
}

const figures = document.querySelectorAll('figure');
figures.forEach(inspect);
if (figures.length === 0) problems.push('there is no chart');
if (document.querySelectorAll('td').length === 0) problems.push('there is no table');
if (document.documentElement.scrollWidth > window.innerWidth) problems.push('the page is wider than the window');

const output = document.body.appendChild(document.createElement('output'));
output.id = 'problems';
output.textContent = problems.join('; ') || 'none';
