// Says how old the report is when it is read, which the file cannot know when it is written.

const HOUR = 3_600_000;
const STALE_DAYS = 7;

export function showAge(made) {
  const age = document.createElement("span");
  age.id = "age";
  const update = () => {
    const hours = Math.floor((Date.now() - Date.parse(made.dateTime)) / HOUR);
    const days = Math.floor(hours / 24);
    const [count, unit] = days > 1 ? [days, "days"] : [hours, hours === 1 ? "hour" : "hours"];
    age.textContent = hours < 1 ? ", less than an hour ago" : `, ${count} ${unit} ago`;
    age.classList.toggle("stale", days >= STALE_DAYS);
  };
  made.after(age);
  update();
  setInterval(update, HOUR / 60);
}
